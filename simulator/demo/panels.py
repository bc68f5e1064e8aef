"""Give the Energy panel something to show from the first minute."""

from datetime import UTC, datetime, timedelta
import math
from statistics import fmean

from simulator.household import Household

from .client import Client, Json
from .provisioning import InstalledDevice

HISTORY_HOURS = 7 * 24
BUSIEST_HOUR = 17
NO_MEAN, ARITHMETIC_MEAN = 0, 1


async def fill_energy_panel(client: Client, meter: InstalledDevice) -> None:
    """Make a meter the grid connection, with a simulated week behind it."""
    energy, power = meter.entity_ids["active_energy"], meter.entity_ids["active_power"]
    grid = {
        "type": "grid",
        "stat_energy_from": energy,
        "power_config": {"stat_rate": power},
    }
    await client.command("energy/save_prefs", energy_sources=[grid])

    energy_rows, power_rows = _past_hours()
    await _import_statistics(client, energy, "energy", "kWh", energy_rows)
    await _import_statistics(client, power, "power", "W", power_rows)


def _past_hours() -> tuple[list[Json], list[Json]]:
    """Return the household's hourly energy and power, newest first."""
    household = Household(seed=0)
    this_hour = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    energy: list[Json] = []
    power: list[Json] = []
    # The recorder's own sum starts at zero, so the past has to count up to that.
    total = 0.0
    for hours_ago in range(1, HISTORY_HOURS + 1):
        hour = this_hour - timedelta(hours=hours_ago)
        start = hour.isoformat()
        bustle = 1.6 + 0.8 * math.cos((hour.hour - BUSIEST_HOUR) / 24 * math.tau)
        watts = [
            bustle * household.sample(second - hours_ago * 3600, volts=230, hertz=50)[0]
            for second in range(0, 3600, 60)
        ]
        mean = fmean(watts)
        energy.append({"start": start, "sum": total})
        power.append(
            {"start": start, "mean": mean, "min": min(watts), "max": max(watts)}
        )
        total -= mean / 1000
    return energy, power


async def _import_statistics(
    client: Client, entity_id: str, unit_class: str, unit: str, rows: list[Json]
) -> None:
    has_sum = "sum" in rows[0]
    metadata = {
        "statistic_id": entity_id,
        "source": "recorder",
        "name": None,
        "has_sum": has_sum,
        "mean_type": NO_MEAN if has_sum else ARITHMETIC_MEAN,
        "unit_class": unit_class,
        "unit_of_measurement": unit,
    }
    await client.command("recorder/import_statistics", metadata=metadata, stats=rows)
