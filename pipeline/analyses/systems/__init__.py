"""Systems and assemblies: from the project file and the fits to their marts."""
