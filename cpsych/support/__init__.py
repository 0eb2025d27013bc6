"""What every layer may use: errors, files, wording, compilation and parallel work."""
