"""The analyses of systems and assemblies."""
