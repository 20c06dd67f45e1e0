"""What rovi's Python nodes share: message conversion, parameters, state and markers."""
