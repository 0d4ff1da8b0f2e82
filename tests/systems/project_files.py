"""Project files written briefly, and their results read back."""

SYSTEMS_ONLY = {"analyses": ["systems.analysis", "systems.assemblies", "indicators"], "until": "checks"}


def system(name, structure, blocks, keys="spares = 0"):
    lines = "".join(f"{block} = {{ {text} }}\n" for block, text in blocks.items())
    return f"[[system]]\nname = '{name}'\nstructure = '{structure}'\n{keys}\n[system.blocks]\n{lines}"


def fixed(*reliabilities):
    return {f"x{index}": f"reliability = {p}" for index, p in enumerate(reliabilities, 1)}


def of_system(built, name, columns="reliability"):
    return built.one(f"select {columns} from mart.systems where system = ?", name)


def by_block(built, name, column):
    return [
        value for (value,) in built.rows(f"select {column} from mart.importance where system = ? order by block", name)
    ]
