"""Pictures for the page, drawn from messages."""
