"""A document as a stream of UTF-8, so that no reader holds a whole file."""

from collections.abc import Iterator

from xxhash import xxh3_128

from flows.intake.containers import Document, unpacking

CHUNK = 4 << 20
_HEAD = 16 << 10
_MARK = b"\xef\xbb\xbf"


class Text:
    def __init__(self, document: Document) -> None:
        self.name = document.name
        self._document = document
        self.head = next(self.chunks(_HEAD), b"").lstrip()
        """The start of the text, from which its kind is found."""
        self.digest = ""
        """A fingerprint of the whole text, once that has been read."""

    def chunks(self, size: int = CHUNK) -> Iterator[bytes]:
        fingerprint = xxh3_128()
        with unpacking():
            stream = self._document.open()
            chunk = stream.read(size).removeprefix(_MARK)
            while chunk:
                chunk = chunk.replace(b"\r", b"")
                fingerprint.update(chunk)
                yield chunk
                chunk = stream.read(size)
        self.digest = fingerprint.hexdigest()

    def lines(self) -> Iterator[str]:
        """Each line, with its line end if it has one."""
        rest = b""
        for chunk in self.chunks():
            *whole, rest = (rest + chunk).split(b"\n")
            yield from (line.decode(errors="replace") + "\n" for line in whole)
        if rest:
            yield rest.decode(errors="replace")

    def place(self, offset: int) -> str:
        """The line and column of a byte. It reads the text again, so it is for errors only."""
        line, column = 1, 1
        for chunk in self.chunks():
            before = chunk[:offset]
            line += before.count(b"\n")
            column = len(before) - before.rfind(b"\n") if b"\n" in before else column + len(before)
            offset -= len(before)
            if not offset:
                break
        return f"line {line}, column {column}"
