"""`mart.group_reliability`: one conclusion for each group, about a new part."""
