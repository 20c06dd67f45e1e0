"""The tracker of coloured spheres, which colour makes more exact than depth alone can."""
