"""YAML as plain values, with the line of every key."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from gibbous.errors import InputError
from gibbous.files import decode, reading

MAX_BYTES = 1_000_000
type Keys = tuple[str | int, ...]


@dataclass
class Document:
    """Scalars stay text, for the schema to convert: YAML alone reads `1e-3` as text and `010` as eight."""

    path: Path
    content: Any = None
    has_lines: bool = True
    _root: yaml.Node | None = field(default=None, repr=False)

    @classmethod
    def read(cls, path: Path) -> "Document":
        with reading(path), path.open("rb") as file:
            return cls._of_bytes(file.read(MAX_BYTES + 1), path)

    @classmethod
    def of_values(cls, values: Any, name: str) -> "Document":
        """Plain Python values, read just as a file of them would be. Errors call them `name`."""
        return cls._of_bytes(yaml.safe_dump(values, sort_keys=False).encode(), Path(name), has_lines=False)

    @classmethod
    def _of_bytes(cls, data: bytes, path: Path, has_lines: bool = True) -> "Document":
        document = cls(path, has_lines=has_lines)
        if len(data) > MAX_BYTES:
            raise document._too_large()
        try:
            document._root = yaml.compose(decode(data).replace("\xa0", " "), Loader=yaml.SafeLoader)
            if document._root is None:
                raise InputError(f"{path}: is empty. Start from one of the files that `gibbous init` writes.")
            document.content = document._plain(document._root, (), [MAX_BYTES])
        except yaml.MarkedYAMLError as error:
            mark = error.problem_mark or error.context_mark
            raise InputError(
                f"{path}, line {mark.line + 1 if mark else 1}: is not valid YAML: {error.problem}. "
                "Indent with spaces, and put text that holds a colon or starts with a symbol in quotes."
            ) from None
        except (yaml.YAMLError, ValueError, OverflowError):
            raise InputError(f"{path}: holds characters that YAML does not allow. Save it as plain text.") from None
        except RecursionError:
            raise InputError(f"{path}: is nested too deeply, or has an alias to itself. Flatten it.") from None
        return document

    def _too_large(self) -> InputError:
        return InputError(f"{self.path}: is over the limit of 1 MB, with aliases expanded. Keep data in other files.")

    def _plain(self, node: yaml.Node, keys: Keys, budget: list[int]) -> Any:
        budget[0] -= 2 + (len(node.value) if isinstance(node, yaml.ScalarNode) else 0)
        if budget[0] < 0:
            raise self._too_large()
        if isinstance(node, yaml.ScalarNode):
            return None if node.tag.endswith(":null") else node.value.strip()
        if isinstance(node, yaml.SequenceNode):
            return [self._plain(item, (*keys, index), budget) for index, item in enumerate(node.value)]
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key = str(self._plain(key_node, keys, budget))
            value = self._plain(value_node, (*keys, key), budget)
            if key in own:
                raise self.error((*keys, key), "is given twice. Keep one.", key_node.start_mark.line + 1)
            if key == "<<" and isinstance(value, dict):
                merged |= value
            else:
                own[key] = value
        return merged | own

    def _place(self, keys: Keys) -> tuple[int, Keys]:
        """The line of the deepest of these keys that the file has, and the keys as the file writes them."""
        node, line = self._root, 0
        written: list[str | int] = []
        for key in keys:
            if isinstance(node, yaml.MappingNode) and key == 0:  # a lone item in place of a list
                continue
            written.append(key)
            if isinstance(node, yaml.MappingNode):
                for key_node, value_node in node.value:
                    if key_node.value == key:
                        node, line = value_node, key_node.start_mark.line
                        break
            elif isinstance(node, yaml.SequenceNode) and isinstance(key, int) and key < len(node.value):
                node = node.value[key]
                line = node.start_mark.line
        return line + 1, tuple(written)

    def error(self, keys: Keys, message: str, line: int | None = None) -> InputError:
        deepest, keys = self._place(keys)
        dotted = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")
        place = [str(self.path), f"line {line or deepest}" if self.has_lines else "", dotted]
        return InputError(f"{', '.join(filter(None, place))}: {message}")
