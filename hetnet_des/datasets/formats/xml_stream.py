"""XML as a stream of events. Entities are refused, and nothing outside the file is opened."""

from collections.abc import Iterator
from xml.parsers import expat

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.text.decoding import text_blocks
from hetnet_des.support.errors import InputError


class XmlStream:
    """Set the handlers of `parser`, then go through `blocks`."""

    def __init__(self, file: DataFile) -> None:
        self.file = file
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.EntityDeclHandler = self.parser.AttlistDeclHandler = self._refuse_declaration
        self._blank_lines = 0

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self._blank_lines

    def error(self, problem: str) -> InputError:
        return self.file.error(problem, self.line)

    def too_deep(self) -> InputError:
        return self.error(f"nested deeper than the limit of {limits.MAX_XML_DEPTH}.")

    def blocks(self) -> Iterator[None]:
        """Pauses after each piece of the file."""
        fed, advice = 0, "Mend the line."
        try:
            for text in text_blocks(self.file):
                if not fed:  # nothing may stand before the declaration, but editors put it there
                    self._blank_lines += text.count("\n", 0, len(text) - len(text.lstrip()))
                    text = text.lstrip()
                self.parser.Parse(text, False)
                fed += len(text) if text.isascii() else len(text.encode())
                if fed - self.parser.CurrentByteIndex > limits.MAX_TAG_BYTES:
                    raise self.error(f"a tag is past the limit of {limits.MAX_TAG_BYTES:,} bytes.")
                yield
            advice = "The file is cut short: was the program that wrote it stopped?"
            self.parser.Parse("", True)
        except expat.ExpatError as error:
            problem = f"not valid XML: {expat.ErrorString(error.code)}. {advice}"
            raise self.file.error(problem, error.lineno + self._blank_lines) from None
        yield

    def _refuse_declaration(self, *_: object) -> None:
        raise self.error("declares an XML entity or default, which is refused. Remove the DOCTYPE.")


class _RootFoundError(Exception):
    pass


def root_name(file: DataFile) -> str:
    def stop(name: str, _: object) -> None:
        raise _RootFoundError(name)

    stream = XmlStream(file)
    stream.parser.StartElementHandler = stop
    try:
        for _ in stream.blocks():
            pass
    except _RootFoundError as found:
        return str(found).rpartition(":")[2]
    return ""
