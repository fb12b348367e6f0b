"""Times the reading of one table, and of ten times its rows, in each format.

usage: python3 benches/reading.py ZKV FOLDER

It needs `pip install pandas pyarrow openpyxl xlwt` and GNU time. Tables are kept in
FOLDER, so that a second run only measures.
"""

import subprocess
import sys
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import xlwt

# An .xls holds no more than 65,536 rows.
SIZES = [6_500, 65_000]
FEATURES = 30
RUNS = 3


def table(rows: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.normal(size=(rows, FEATURES)).round(4)).add_prefix("x")
    return frame.assign(label=random.integers(0, 3, rows))


def arff(frame: pd.DataFrame, path: Path) -> None:
    head = "".join(f"@attribute {name} numeric\n" for name in frame.columns)
    rows = frame.to_csv(index=False, header=False)
    path.write_text(f"@relation r\n{head}@data\n{rows}")


def xls(frame: pd.DataFrame, path: Path) -> None:
    book = xlwt.Workbook()
    sheet = book.add_sheet("rows")
    for row, values in enumerate([list(frame.columns), *frame.to_numpy().tolist()]):
        for column, value in enumerate(values):
            sheet.write(row, column, value)
    book.save(str(path))


def ods(frame: pd.DataFrame, path: Path) -> None:
    """Only the elements that hold the table, since odfpy would take minutes."""
    name = "<table:table-cell><text:p>{}</text:p></table:table-cell>"
    number = '<table:table-cell office:value-type="float" office:value="{}"/>'
    rows = ["".join(map(name.format, frame.columns))]
    rows += ["".join(map(number.format, row)) for row in frame.to_numpy().tolist()]
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        sheet = f"<table:table>{body}</table:table>"
        archive.writestr("content.xml", f"<spreadsheet>{sheet}</spreadsheet>")


WRITERS: dict[str, Callable[[pd.DataFrame, Path], object]] = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "jsonl": lambda frame, path: frame.to_json(path, orient="records", lines=True),
    "arff": arff,
    "npy": lambda frame, path: np.save(path, frame.to_numpy()),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "feather": lambda frame, path: frame.to_feather(path),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "xls": xls,
    "ods": ods,
}


def measure(zkv: str, buyer: Path, path: Path) -> tuple[float, float]:
    """The seconds and peak megabytes of a valuation that is nearly all reading."""
    command = ["time", "--format", "%M", zkv, "value", "--tables", "1", "--depth", "1"]
    command += ["--threads", "1", "--validation", str(buyer), "--provider", f"a={path}"]
    started = time.perf_counter()
    done = subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started, int(done.stderr.split()[-1]) * 1024 / 1e6


def main(zkv: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    buyer = folder / "buyer.csv"
    table(100).to_csv(buyer, index=False)
    print("| Format | Small (s) | Large (s) | Ratio | Small (MB) | Large (MB) |")
    print("|---|--:|--:|--:|--:|--:|")
    for kind, write in WRITERS.items():
        figures = []
        for rows in SIZES:
            path = folder / f"{rows}.{kind}"
            if not path.exists():
                write(table(rows), path)
            figures.append(min(measure(zkv, buyer, path) for _ in range(RUNS)))
        (small, less), (large, more) = figures
        times = f"{small:.3f} | {large:.2f} | {large / small:.1f}"
        print(f"| {kind} | {times} | {less:.0f} | {more:.0f} |")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
