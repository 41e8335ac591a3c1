"""limfb's choice of an MCS and its law of decoding, for the checks that follow single blocks."""

import numpy as np
from scipy import special

from limfb_core.link.phy.link_adaptation import SPREAD_DB, TENTH, LinkAdaptation
from limfb_core.numerics.arrays import Floats, Integers


def mcs_for(adaptation: LinkAdaptation, allowed_db: Floats) -> Integers:
    """Returns the highest MCS whose threshold is at most each SINR, and at least the lowest."""
    return np.maximum(np.searchsorted(adaptation.thresholds_db, allowed_db, "right") - 1, 0)


def chance_of_failure(margin_db: Floats) -> Floats:
    """Returns the chance that a block fails, if its SINR is so far above its MCS's threshold."""
    return np.asarray(special.ndtr(-TENTH - margin_db / SPREAD_DB))
