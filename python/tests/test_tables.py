"""Every kind of table gives the values that the program gives of the same table in a file."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import zkv

pytestmark = pytest.mark.filterwarnings("ignore::zkv.ZkvNote")
Program = Callable[..., str]


def pair(rows: int, seed: int) -> tuple[Any, Any]:
    x = np.random.default_rng(seed).normal(size=(rows, 6)).astype("float32")
    return x, x[:, :3].argmax(1)


def by_program(program: Program, buyer: object, north: object, options: str = "") -> list[float]:
    printed = program(f"zkv value --json {options} --validation", buyer, "--provider", f"north={north}")
    values: list[float] = json.loads(printed)["providers"][0]["values"]
    assert len(set(values)) > len(values) / 2
    return values


def saved(program: Program, options: str = "") -> list[float]:
    for name, (x, y) in {"buyer": pair(60, 1), "north": pair(200, 2)}.items():
        np.savez(name, x=x, y=y)
    return by_program(program, "buyer.npz", "north.npz", options)


PAIRS: dict[str, Callable[[Any, Any], Any]] = {
    "arrays": lambda x, y: (x, y),
    "by column": lambda x, y: (np.asfortranarray(x), y[:, None]),
    "strided": lambda x, y: (np.repeat(x, 2, axis=1)[:, ::2], np.repeat(y, 2)[::2]),
    "reversed": lambda x, y: (x[::-1].copy()[::-1], y),
    "big-endian": lambda x, y: (x.astype(">f8"), y.astype(">i2")),
    "images": lambda x, y: (x.reshape(-1, 2, 3), y),
    "lists": lambda x, y: [x.tolist(), y.tolist()],
    "objects": lambda x, y: (x.astype(object), y.astype(str).astype(object)),
    "bytes": lambda x, y: (x, y.astype(bytes).astype(object)),
    "masked": lambda x, y: (np.ma.masked_array(x), y),
    "pandas": lambda x, y: (pd.DataFrame(x, columns=list("abcdef")), pd.Series(y, dtype="category")),
    "pandas with no names": lambda x, y: (pd.DataFrame(x), pd.Series(y)),
    "polars": lambda x, y: (pl.DataFrame(x), pl.Series(y)),
}


@pytest.mark.parametrize("kind", PAIRS)
def test_a_pair_is_an_npz(program: Program, kind: str, monkeypatch: pytest.MonkeyPatch) -> None:
    expected = saved(program)
    monkeypatch.setenv("TMPDIR", "no-such-folder")
    for buyer in (pair(60, 1), PAIRS[kind](*pair(60, 1))):
        assert zkv.value(buyer, {"north": PAIRS[kind](*pair(200, 2))}).values["north"].tolist() == expected


FRAMES: dict[str, Callable[[Path], Any]] = {
    "path": lambda path: path,
    "pandas": pd.read_csv,
    "categories": lambda path: pd.read_csv(path, dtype={"site": "category", "label": "category"}),
    "index": lambda path: pd.read_csv(path, index_col="sample"),
    "polars": lambda path: pl.from_pandas(pd.read_csv(path)),
    "pyarrow": lambda path: pa.Table.from_pandas(pd.read_csv(path)),
    "a stream read once": lambda path: pa.Table.from_pandas(pd.read_csv(path)).to_reader(max_chunksize=7),
    "labels apart": lambda path: (pd.read_csv(path).drop(columns="label"), pd.read_csv(path)["label"]),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_a_frame_is_its_file(program: Program, stored: Path, kind: str, monkeypatch: pytest.MonkeyPatch) -> None:
    buyer, north = (stored / f"v1/tables/{name}.csv" for name in ("buyer", "north"))
    expected = by_program(program, buyer, north, "--id sample")
    monkeypatch.setenv("TMPDIR", "no-such-folder")
    for validation in (buyer, FRAMES[kind](buyer)):
        result = zkv.value(validation, {"north": FRAMES[kind](north)}, id="sample")
        assert (result.values["north"].tolist(), result.ids["north"][0]) == (expected, "n1")


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--seed 258 --tables 8 --depth 3", {"seed": 258, "tables": np.int64(8), "depth": 3}),
        (
            "--method knn --neighbours 3 --distance euclidean",
            {"method": "knn", "neighbours": 3, "distance": "euclidean"},
        ),
        ("--scaling none --reduce 4 --ignore 6", {"scaling": "none", "reduce": 4, "ignore": 6}),
        ("--classes 2,1,0,7 --scaling-from north.npz", {"classes": [2, 1, 0, 7], "scaling_from": Path("north.npz")}),
        ("--label 1 --bins 3", {"label": 1, "bins": 3}),
        ("--label 1 --bins -0.5,0.5", {"label": 1, "bins": [-0.5, 0.5]}),
    ],
)
def test_keywords_are_the_flags(program: Program, flags: str, keywords: dict[str, Any]) -> None:
    expected = saved(program, flags)
    assert zkv.value(pair(60, 1), {"north": pair(200, 2)}, **keywords).values["north"].tolist() == expected


X, Y = pair(20, 3)
FRAME = pd.DataFrame(X, columns=list("abcdef"))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (X, "a table is a path"),
        ((X, Y[1:]), "y is 19 by 1, but X has 20 rows"),
        ((X, np.eye(3)[Y]), "one-hot"),
        ((FRAME, Y[1:]), "y has fewer rows than X"),
        ((FRAME[1:], Y), "y has more rows than X"),
        ((X, None), "y must have a row for each example"),
        ((X, [None, *Y[1:]]), "row 1"),
        ((X[:0], Y[:0]), "no rows"),
        ((X[:, :5], Y), "5"),
        (([[1, 2], [3]], [0, 1]), "X is not an array"),
        ((np.full((20, 6), "red", object), Y), "more than numbers"),
        (FRAME.assign(label=[1, "one"] * 10), 'the label "one" is not among'),
        ("missing.csv", "missing.csv"),
    ],
)
def test_a_bad_table_is_named(table: Any, words: str) -> None:
    with pytest.raises(zkv.InputError, match=words) as caught:
        zkv.value(pair(60, 1), {"north": table})
    assert str(caught.value).startswith(("north", "missing.csv"))


@pytest.mark.parametrize(
    "keywords",
    [
        {"budget": 12.5},
        {"budget": -1},
        {"distance": "manhattan"},
        {"neighbours": 3},
        {"seed": "xyz"},
        {"threads": 0},
        {"tables": 999},
        {"provider_label": {"south": "y"}},
    ],
)
def test_a_bad_keyword_is_named(keywords: dict[str, Any]) -> None:
    with pytest.raises(zkv.InputError, match=next(iter(keywords))):
        zkv.value(pair(60, 1), {"north": (X, Y)}, **keywords)


def test_an_unknown_keyword_is_a_type_error() -> None:
    with pytest.raises(TypeError, match="lable"):
        zkv.value(pair(60, 1), {"north": (X, Y)}, lable="y")  # type: ignore[call-arg]


def frame(rows: int, seed: int) -> Any:
    x, y = pair(rows, seed)
    return pd.DataFrame(x, columns=list("abcdef")).assign(label=y)


def test_what_is_not_used_never_stops_a_frame() -> None:
    buyer, north = frame(60, 1), frame(50, 2)
    expected = zkv.value(buyer, {"north": north}).values["north"].tolist()
    odd = north.assign(
        mixed=[1, "x"] * 25, huge=[2**100] * 50, nothing=None, stray=pd.Series(["\udce9"] * 50, dtype=object)
    )
    foreign = {"wide": pl.lit(2**100, pl.Int128), "nothing": pl.lit(None), "inner": pl.struct(n=pl.lit(1, pl.Int128))}
    for table in (pd.concat([odd, odd[["mixed"]]], axis=1), pl.from_pandas(north).with_columns(**foreign)):
        assert zkv.value(buyer, {"north": table}).values["north"].tolist() == expected

    mixed = north.astype({"a": object}).set_axis(pd.Index([f"p{row}" for row in range(50)], name="who"))
    mixed.loc["p3", "a"] = "high"
    with pytest.raises(zkv.InputError, match='row 4, column "a": "high" is not a number'):
        zkv.value(buyer, {"north": mixed})
    assert zkv.value(buyer, {"north": mixed}, missing="high").ids["north"][:2] == ["p0", "p1"]


def test_x_may_be_a_column_of_arrays() -> None:
    buyer, (x, y) = pair(60, 1), pair(50, 2)
    expected = zkv.value(buyer, {"north": (x, y)}).values["north"].tolist()
    for column in (pd.Series(list(x)), pd.Series(x.tolist()), pl.Series(x.tolist()), pa.array(x.tolist())):
        assert zkv.value(buyer, {"north": (column, y)}).values["north"].tolist() == expected
    with pytest.raises(zkv.InputError, match="row 50 of X has the shape"):
        zkv.value(buyer, {"north": (pd.Series([*x[:-1], x[-1, :2]]), y)})


def test_indexes_in_different_orders_are_refused() -> None:
    table = frame(60, 1)
    x, y = table.drop(columns="label").sample(frac=1, random_state=0), table["label"]
    with pytest.raises(zkv.InputError, match="different orders"):
        zkv.inspect((x, y))
    assert zkv.inspect((x, y.loc[x.index])).rows == 60


def test_inspect_gives_what_the_program_prints(program: Program) -> None:
    frame(60, 1).to_csv("buyer.csv", index=False)
    terms = zkv.terms("buyer.csv", out="market").terms
    north = frame(50, 2).astype({"a": float}).assign(remark="none yet")
    north.loc[:2, "a"] = -99
    north.to_parquet("north.parquet")
    found = zkv.inspect(north, terms=terms, missing=-99)
    printed = json.loads(program("zkv inspect north.parquet --json --missing -99 --terms", terms))
    assert [vars(column) for column in found.columns] == printed["columns"]
    assert (found.rows, found.columns[0].missing, found.columns[-1].role) == (50, 3, "left_out")
    assert found.classes == {str(label): rows for label, rows in north["label"].value_counts().items()}
    assert "none yet" in repr(found) and len(found.to_frame()) == 8
