"""Record kinds, canonical columns, source mappings and name matching."""
