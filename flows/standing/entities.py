"""Every entity of standing data. Adding one is adding a declaration to one of the three modules."""

import re

from flows.errors import Refused, shown
from flows.standing import participants, profiles, timeswitches
from flows.standing.declaration import Entity
from flows.standing.participants import BM_UNIT, LINE_LOSS_FACTOR_CLASS, MARKET_PARTICIPANT_ROLE

_ALL = sorted((*participants.ENTITIES, *profiles.ENTITIES, *timeswitches.ENTITIES), key=lambda entity: entity.number)
ENTITIES = {entity.number: entity for entity in _ALL}
USED_BY_RUNS = (LINE_LOSS_FACTOR_CLASS, MARKET_PARTICIPANT_ROLE, BM_UNIT)
_OTHER_NAMES = {
    **{"llfc": 17, "ssc": 32, "tpr": 38, "mtc": 52, "bmunit": 61, "basebmunitforsupplieringspgroup": 61},
    **{"gsplicenseddistributionsystemoperator": 2, "metertimeswitchclassfordistributor": 53},
    **{"mtcfordistributor": 53, "validmtcsscllfccombination": 56, "marketparticipantid": 1},
}


def entity_called(name: str) -> Entity:
    """By number, or by title in any spacing or case."""

    def plain(text: str) -> str:
        return re.sub(r"[\W_]", "", text).lower().rstrip("s")

    known = _OTHER_NAMES | {
        own: number for number, each in ENTITIES.items() for own in (str(number), plain(each.title))
    }
    if plain(name) not in known:
        raise Refused(f"{shown(name)} is not the number or name of an entity: `mds mdd list --all` shows them")
    return ENTITIES[known[plain(name)]]
