"""What a user types: documents, typed values, settings, and the files that hold them."""
