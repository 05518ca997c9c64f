"""IF-047: notice that a new version of the Industry Standing Data has been published."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

from msgspec import UNSET, UnsetType

from flows.errors import shown
from flows.messages.layouts.common import Block, Common, Layout, Payload, Timestamp, length
from flows.periods import PeriodLengths


class P01(Block):
    publicationDescription: Annotated[str, length(0, 200)]
    publicationVersionID: Annotated[str, length(0, 10)]
    publicationDate: Timestamp


class P02(Block):
    """One form of the publication, and where to fetch it."""

    distributionVariantID: Annotated[str, length(0, 10)]
    distributionVariantName: Annotated[str, length(0, 50)]
    distributionVariantDescription: Annotated[str, length(1, 200)] | None
    distributionVariantVersionID: Annotated[str, length(0, 10)]
    distributionVariantPublicationDate: Timestamp
    distributionVariantFormat: Annotated[str, length(1, 10)] | None
    distributionDeliveryFormat: Annotated[str, length(1, 10)] | None
    distributionDeliveryURI: Annotated[str, length(1, 225)]
    additionalInformation: Annotated[str, length(1, 2000)] | None


# In the class below, the field P01 hides the class of that name.
_Publication = P01


class PublicationBlock(Block, kw_only=True):
    P01: _Publication | UnsetType = UNSET
    P02List: list[P02] | UnsetType = UNSET


class Publication(NamedTuple):
    """News that standing data has been published. It is logged and no more."""

    description: str


def read_publication(payload: Payload[Common, PublicationBlock], lengths: PeriodLengths) -> Iterator[Publication]:
    news = payload.CustomBlock.P01
    if news:
        yield Publication(f"{shown(news.publicationDescription)}, version {shown(news.publicationVersionID)}")


IF_047 = Layout("IF-047", "IF-047", ("[ISD]",), Common, PublicationBlock, read=read_publication)
