"""What the studies of one zone's settled output have in common."""

import pandas as pd

from scenarios.studies.generated import (
    DEFAULT_YEAR,
    generated_imbalance_eur_mwh,
    generated_zone,
)
from scenarios.studies.hourly_data import HourlyData, column_names
from scenarios.studies.study import DataStudySettings

_GENERATED_ZONE = "NO2"


class ZoneStudySettings(DataStudySettings):
    """A study of one zone's output, sold day-ahead and settled at its imbalance price."""

    zone: str | None = None
    """Without it, the first zone in the data that has an imbalance price."""

    def series(self, data: HourlyData, source: str, mend: str) -> tuple[str, pd.DataFrame]:
        """The zone, and its wind or solar power with the prices at which it is sold and settled."""
        if data.is_generated:
            zone = self.zone or _GENERATED_ZONE
            table = generated_zone(zone, DEFAULT_YEAR, self.timezone, self.seed, source=source)
            imbalance_eur_mwh = generated_imbalance_eur_mwh(table, self.seed)
            return zone, table.assign(imbalance_eur_mwh=imbalance_eur_mwh)
        zone = self.zone or data.first_settled_zone()
        names = column_names(zone, source) | {"imbalance_eur_mwh": f"{zone}_imbalance_eur_mwh"}
        return zone, data.read(names, mend)
