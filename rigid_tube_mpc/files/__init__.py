"""Users' files, whatever they mean: text, YAML, tables, units and safe writing."""
