"""What the refiner reads and stores."""
