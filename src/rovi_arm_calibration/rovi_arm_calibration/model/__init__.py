"""The arm as its URDF and arm file describe it."""
