"""Operations on points, surfaces and solids that every stage uses."""
