"""The headers of SQL models, made from the shipped ones."""

from pipeline.warehouse.models import ModelError, read_model, sql_files
from tests.benchmarks.fuzzing.mutation import mutated, mutated_bytes

LINES = ["-- view", "-- grain: ()", "-- sums: ()", "-- shared:", "-- batches: x", "-- a TEXT: b", "--", "", "-- a: b"]


def model_file(rng):
    schema = rng.choice(("staging", "core", "meta", "mart"))
    lines = rng.choice(sql_files(schema)).read_text(encoding="utf-8").splitlines()[:40]
    for _ in range(rng.choice((0, 0, 1, 3))):
        lines.insert(rng.randrange(len(lines)), rng.choice(rng.choice((lines, LINES))))
    if rng.random() < 0.001:
        lines[2:2] = [f"-- column_{number} BIGINT: A column." for number in range(rng.choice((100, 20_000)))]
    content = mutated(rng, "\n".join(lines)).encode(errors="surrogatepass")
    return schema, mutated_bytes(rng, content) if rng.random() < 0.1 else content


def read(case, path):
    schema, content = case
    path.write_bytes(content)
    try:
        read_model(path, schema)
    except ModelError as error:
        assert str(error).startswith(f"{path}, line ")
        return False
    return True
