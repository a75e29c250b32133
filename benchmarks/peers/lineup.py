"""A workload's files and stores. Each is made when first needed, unless its folder has it."""

import json
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.peers.contenders import CONTENDERS, OBDB, PEERS
from benchmarks.peers.questions import Workload
from benchmarks.peers.stores import PROGRAMS, Load, Store
from benchmarks.timing import progress
from benchmarks.workspace import Workspace


class Lineup:
    def __init__(self, workload: Workload, folder: Path, stack: ExitStack) -> None:
        self.loads: dict[str, Load] = {}  # by the first contender to use each store's folder
        self._workload, self._folder, self._stack = workload, folder, stack
        self._stores: dict[str, Store] = {}

    def store(self, name: str) -> Store:
        """The loaded store of a contender."""
        if name in self._stores:
            return self._stores[name]
        contender = CONTENDERS[name]
        folder = self._folder / contender.folder
        record = folder.with_suffix(".json")  # written last, so that a cut load is made again
        is_loaded = record.exists() and folder.exists()
        if not is_loaded:
            record.unlink(missing_ok=True)
            if folder.exists():
                shutil.rmtree(folder)
        else:
            _read_through(folder)
        store = self._stack.enter_context(PROGRAMS[contender.program](folder, contender))
        if not is_loaded:
            progress(f"{self._workload.title}: loading {folder}")
            if self._workload.entailment and contender.program == OBDB:
                store.database.config("entailment", self._workload.entailment)
            record.write_text(json.dumps(asdict(store.load(self._files(name)))))
        if all(other.folder != folder for other in self._stores.values()):
            self.loads[name] = Load(**{**json.loads(record.read_text()), "is_kept": is_loaded})
        self._stores[name] = store
        return store

    def _files(self, name: str) -> list[Path]:
        if self._workload.entailment and name in PEERS:
            return [self._file("entailed.nt", self.store(OBDB).database.materialize)]
        writers = self._workload.files
        return [
            self._file(file, writers[file]) for file in CONTENDERS[name].files if file in writers
        ]

    def _file(self, name: str, write: Callable[[Path], object]) -> Path:
        path = self._folder / name
        if not path.exists():
            unfinished = path.with_name(f"unfinished-{name}")
            write(unfinished)
            unfinished.rename(path)
        return path


def _read_through(folder: Path) -> None:
    """So that a kept store is in the system's cache, as one is that has just been loaded."""
    for path in filter(Path.is_file, folder.rglob("*")):
        with suppress(FileNotFoundError), path.open("rb") as file:  # its server may be running
            while file.read(2**24):
                pass


@contextmanager
def open_lineup(workspace: Workspace, name: str, workload: Workload) -> Iterator[Lineup]:
    """At the end the servers stop, and the files go unless the workspace keeps them."""
    with ExitStack() as stack:
        if workspace.keep:
            folder = workspace.keep.resolve() / f"{name}-{workspace.scale:g}"
            folder.mkdir(parents=True, exist_ok=True)
        else:
            folder = Path(stack.enter_context(TemporaryDirectory(dir=workspace.folder)))
        yield Lineup(workload, folder, stack)
