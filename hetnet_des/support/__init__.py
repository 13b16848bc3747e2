"""What every layer needs: errors, arrays, compilation, plug-ins, wording, YAML and JSON."""
