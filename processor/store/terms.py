"""The texts of registration (parties and tariffs), numbered so that arrays can hold them. 0 is no text."""

from processor.store.database import Database


def texts(db: Database) -> list[str]:
    return ["", *(text for (text,) in db.execute("select text from terms order by id"))]


class Terms(dict[str | int, int]):
    """`terms[text]` is its number, stored when first asked for. A number stands for itself."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self.texts = texts(db)
        super().__init__((text, number) for number, text in enumerate(self.texts))

    def __missing__(self, value: str | int) -> int:
        if isinstance(value, str):
            self[value] = len(self.texts)
            self.texts.append(value)
            self._db.execute("insert into terms values (?, ?)", (self[value], value))
        else:
            self[value] = value
        return self[value]
