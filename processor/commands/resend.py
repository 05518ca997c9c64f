"""Publishing files again."""

from functools import partial

from processor.commands.session import open_writer
from processor.errors import Failure
from processor.exchange.parcel import OUTBOX
from processor.outbound.sent_files import copy_of, find_sent
from processor.site import Site
from processor.store.outbound import Outbound


def resend(site: Site, names: list[str]) -> list[Outbound]:
    """Put the same bytes in the outbox again, under the same name. Any SFTP target gets them again too."""
    with open_writer(site) as writer:
        files = sorted({file for name in names for file in find_sent(writer.db, name)})
        parcel = writer.parcel()
        for file in files:
            item = parcel.add(OUTBOX, file.folder, file.name, file.entry)
            with copy_of(site, file).open("rb") as copy:
                item.write(iter(partial(copy.read, 1 << 20), b""))
            if item.digest.hexdigest() != file.digest:
                raise Failure(f"the copy of {file.folder}/{file.name} has been altered: `mds replay` can make it again")
        # Nothing new happens to the site, so the commit has no entry in the journal.
        with writer.commit(parcel):
            pass
    return files
