"""What every floor may use. It knows nothing of games."""
