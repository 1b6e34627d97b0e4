import numpy as np
import pandas as pd
import pytest

import blockel


@pytest.fixture
def panel():
    """150 subjects of six visits. Of the columns z0 to z7, the first two act."""
    rng = np.random.default_rng(0)
    subject, time = np.divmod(np.arange(900), 6)
    data = pd.DataFrame(rng.normal(size=(900, 8)) + 0.6 * rng.normal(size=(900, 1))).add_prefix("z")
    data = data.assign(id=subject, t=time, arm=subject % 2, site=rng.choice(list("abc"), 900))
    data["noise"] = rng.normal(size=900) + 0.5 * rng.normal(size=150)[subject]
    return data.assign(y=0.5 * data["arm"] + 0.4 * data["z0"] + 0.2 * data["z1"] + data["noise"])


@pytest.fixture
def fit():
    return lambda formula, data, **options: blockel.fit(formula, data, "id", "t", **options)
