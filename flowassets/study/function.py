"""The user's own constraints: a function in a Python file that the study names."""

import ast
import hashlib
import linecache
import sys
import tokenize
import traceback
from pathlib import Path
from types import ModuleType
from typing import Self

from pydantic import BaseModel, ConfigDict, Field

from flowassets.study.problems import InputError, Problem, suggest

DEFAULT_NAME = "extra_functionality"
MAX_BYTES = 1024 * 1024
_MODULE = "flowassets_user_constraints"


class Function(BaseModel):
    """A function with the text of its file, so that what runs is what the result's key was made from."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    file: Path
    name: str
    source: str = Field(repr=False)

    @classmethod
    def read(cls, reference: str, folder: Path) -> Self:
        """Read FILE.py or FILE.py:FUNCTION, and run none of it. Raises InputError."""
        path, _, name = reference.rpartition(":") if ".py:" in reference else (reference, "", "")
        file, name = (folder / Path(path.strip()).expanduser()).absolute(), name.strip() or DEFAULT_NAME
        if file.suffix != ".py" or not name.isidentifier():
            remedy = "Write `constraints.py`, or `constraints.py:my_function`"
            raise _refusal(file, DEFAULT_NAME, f"{reference!r} names no function in a Python file", remedy)
        source = _text(file)
        defined = _top_level_names(source, file)
        if name not in defined and "*" not in defined:
            remedy = suggest(name, defined) if defined else f"Define {name}(n, snapshots)"
            raise _refusal(file, name, "is not defined in this file", remedy)
        return cls(file=file, name=name, source=source)

    @property
    def digest(self) -> str:
        """Changes with the file's text and the function's name, and not with the file's place."""
        return hashlib.sha256(f"{self.name}\n{self.source}".encode()).hexdigest()

    def __str__(self) -> str:
        return f"{self.file.name}:{self.name}"

    def __call__(self, n: object, snapshots: object) -> None:
        """Run the file and call the function. Whatever they raise becomes an InputError with its line."""
        file = str(self.file)
        module = sys.modules[_MODULE] = ModuleType(_MODULE)
        module.__file__ = file
        # Tracebacks then show these lines, even if the file has changed or lies on another machine.
        linecache.cache[file] = (len(self.source), None, self.source.splitlines(keepends=True), file)
        try:
            exec(compile(self.source, file, "exec", dont_inherit=True), vars(module))
            getattr(module, self.name)(n, snapshots)
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise self._failure(error) from error

    def _failure(self, error: BaseException) -> InputError:
        cause = f"{type(error).__name__}: {error}".rstrip(". ")
        frames = [
            frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(self.file)
        ]
        if not frames:
            return _refusal(
                self.file, self.name, cause, "Make it a function of two arguments, (n, snapshots)"
            )
        last = frames[-1]
        return _refusal(self.file, f"line {last.lineno}", f"`{last.line}` raised {cause}", "Correct the file")


def _text(file: Path) -> str:
    if not file.is_file():
        raise _refusal(file, DEFAULT_NAME, "there is no such file", "Give its path from the study's folder")
    try:
        if file.stat().st_size > MAX_BYTES:
            raise _refusal(file, DEFAULT_NAME, "the file is larger than 1 MiB", "Keep data in the network")
        with tokenize.open(file) as text:
            return text.read()
    except OSError as error:
        raise _refusal(
            file, DEFAULT_NAME, f"cannot be read ({error.strerror})", "Check its permissions"
        ) from error
    except (SyntaxError, UnicodeError) as error:
        raise _refusal(file, DEFAULT_NAME, "is not UTF-8 text", "Save it as UTF-8") from error


def _top_level_names(source: str, file: Path) -> list[str]:
    try:
        statements: list[ast.AST] = [ast.parse(source)]
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        item, cause = f"line {getattr(error, 'lineno', None) or 1}", getattr(error, "msg", error)
        raise _refusal(file, item, f"is not valid Python ({cause})", "Correct the file") from error
    names = []
    for node in statements:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.alias):
            names.append(node.asname or node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.append(node.id)
        else:
            statements += ast.iter_child_nodes(node)
    return names


def _refusal(file: Path, item: str, cause: str, remedy: str) -> InputError:
    return InputError([Problem(str(file), item, cause, remedy)])
