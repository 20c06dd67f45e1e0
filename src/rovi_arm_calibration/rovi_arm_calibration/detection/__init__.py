"""What each photograph shows, before any model is fitted."""
