"""The paper's other valuations beside zkv's, as Markdown.

    pip install . pydvl==0.10.0 pandas
    python3 benches/baselines.py quality SET.csv.gz ...    AUROC and time on the paper's two tasks
    python3 benches/baselines.py speed target/release/zkv  time on 100,000 rows of 768 features

A set is a CSV of numbers with its label last.
"""

import argparse
import os
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import parallel_config
from pydvl import valuation as dvl
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import KNeighborsClassifier
from threadpoolctl import threadpool_limits

import zkv

Rows = tuple[Any, Any]
Method = Callable[[Rows, Rows, float], Any]
ROWS = 1000
TASKS = ("Mislabelled", "Noisy")


def lsh_shapley(training: Rows, validation: Rows, _: float) -> Any:
    return zkv.value(validation, {"all": training}, threads=1).values["all"]


def by_row(valuation: Any, training: Rows) -> Any:
    result = valuation.fit(dvl.Dataset(*training)).result
    return result.values[np.argsort(result.indices)]


def knn_shapley(training: Rows, validation: Rows, _: float) -> Any:
    return by_row(dvl.KNNShapleyValuation(KNeighborsClassifier(5), dvl.Dataset(*validation), progress=False), training)


def accuracy(validation: Rows) -> Any:
    scorer = dvl.SupervisedScorer("accuracy", dvl.Dataset(*validation), default=0.5, range=(0, 1))
    return dvl.ModelUtility(LogisticRegression(solver="liblinear"), scorer, catch_errors=True, show_warnings=False)


def data_shapley(training: Rows, validation: Rows, seconds: float) -> Any:
    """Truncated Monte Carlo, with pyDVL's own rule for truncating."""
    return by_row(dvl.TMCShapleyValuation(accuracy(validation), is_done=dvl.MaxTime(seconds), seed=0), training)


def banzhaf(training: Rows, validation: Rows, seconds: float) -> Any:
    return by_row(dvl.MSRBanzhafValuation(accuracy(validation), dvl.MaxTime(seconds), seed=0), training)


def g_shapley(training: Rows, validation: Rows, seconds: float) -> Any:
    """Ghorbani and Zou's: a row is credited with what its one gradient step does, in passes of random order."""
    (x, y), (x_val, y_val) = ((np.c_[x, np.ones(len(x))], y) for x, y in (training, validation))
    targets, chance, values = np.eye(y.max() + 1)[y], np.random.default_rng(0), np.zeros(len(x))
    deadline = time.perf_counter() + seconds
    while time.perf_counter() < deadline:
        weights, before = np.zeros((x.shape[1], targets.shape[1])), 1 / targets.shape[1]
        for row in chance.permutation(len(x)):
            scores = x[row] @ weights
            odds = np.exp(scores - scores.max())
            weights += 0.05 * np.outer(x[row], targets[row] - odds / odds.sum())
            after = np.mean((x_val @ weights).argmax(1) == y_val)
            values[row], before = values[row] + after - before, after
    return values


METHODS: dict[str, Method] = {
    "zkv": lsh_shapley,
    "KNN-Shapley": knn_shapley,
    "Data Shapley": data_shapley,
    "Banzhaf": banzhaf,
    "G-Shapley": g_shapley,
}


def trial(path: Path, task: str) -> tuple[Rows, Rows, Any]:
    """Balanced training and validation rows as `zkv evaluate` makes them, and which are spoiled."""
    table, chance = pd.read_csv(path), np.random.default_rng(0)
    x, (classes, y) = table.iloc[:, :-1].to_numpy(float), np.unique(table.iloc[:, -1], return_inverse=True)
    each = min(np.bincount(y).min(), ROWS // len(classes))
    rows = chance.permutation(np.concatenate([chance.permutation(np.flatnonzero(y == c))[:each] for c in set(y)]))
    held, rest = np.split(rows, [len(rows) // 10])
    spoiled, x_train, y_train = np.arange(len(rest)) % 10 == 9, x[rest], y[rest]
    if task == "Noisy":
        x_train[spoiled] += chance.normal(size=x_train[spoiled].shape) * x.std(0)
    else:
        y_train[spoiled] = (y_train[spoiled] + chance.integers(1, len(classes), spoiled.sum())) % len(classes)
    centre, scale = x[held].mean(0), np.where(x[held].std(0) > 0, x[held].std(0), 1)
    return ((x_train - centre) / scale, y_train), ((x[held] - centre) / scale, y[held]), spoiled


def timed(work: Callable[..., Any], *arguments: object, **keywords: object) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(*arguments, **keywords), time.perf_counter() - start


def line(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def quality(sets: list[Path], seconds: float) -> None:
    line("Task", "Set", *METHODS)
    print("|---|---|" + "--:|" * len(METHODS))
    times = []
    for task in TASKS:
        aurocs = []
        for path in sets:
            training, validation, spoiled = trial(path, task)
            runs = [timed(method, training, validation, seconds) for method in METHODS.values()]
            aurocs.append([roc_auc_score(spoiled, -values) for values, _ in runs])
            times.append([taken for _, taken in runs])
            line(task, path.name.split(".")[0], *aurocs[-1])
        line(task, "mean", *np.mean(aurocs, axis=0))
    line("Time (s)", "median", *np.median(times, axis=0))


def speed(program: Path) -> None:
    chance = np.random.default_rng(0)
    x = chance.standard_normal((101_000, 768), "float32")
    y = x[:, :10].argmax(1)
    training, validation = (x[1000:], y[1000:]), (x[:1000], y[:1000])
    with tempfile.TemporaryDirectory() as folder:
        for name, (features, labels) in {"north": training, "buyer": validation}.items():
            np.savez(Path(folder, name), x=features, y=labels)
        command = [str(program.resolve()), "value", "--validation", "buyer.npz", "--provider", "north=north.npz"]
        ways: dict[str, Callable[[], Any]] = {
            "`zkv.value` on arrays": lambda: zkv.value(validation, {"north": training}),
            "`zkv value` on .npz files": lambda: subprocess.run(command, cwd=folder, capture_output=True, check=True),
        }
        turns = [[timed(way)[1] for way in ways.values()] for _ in range(5)]
    print("| Way | Time (s) |\n|---|--:|")
    for name, taken in zip(ways, np.median(turns, axis=0), strict=True):
        line(name, taken)
    exact = timed(zkv.value, validation, {"north": training}, method="knn", distance="euclidean", scaling="none")
    line('`zkv.value(method="knn", distance="euclidean")`', exact[1])
    with parallel_config(n_jobs=os.cpu_count()):
        line("pyDVL's KNN-Shapley", timed(knn_shapley, training, validation, 0)[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("section", choices=["quality", "speed"])
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--seconds", type=float, default=10, help="for each method that samples, in each trial")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    if arguments.section == "speed":
        speed(arguments.files[0])
    else:
        with threadpool_limits(1):
            quality(arguments.files, arguments.seconds)


if __name__ == "__main__":
    main()
