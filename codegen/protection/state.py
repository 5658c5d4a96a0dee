"""What each kind of protection remembers."""

from cellwright.codegen.state import Field, struct

GAINS = 4  # the causes that a tracker weighs
MOST_FOLLOW_SAMPLES = 6


def _count(name: str, about: str = "") -> Field:
    return Field(name, about, "uint32_t")


RANGE = struct("cw_range", "", Field("lower"), Field("upper"))
_COUNTER = struct("cw_counter", "A total for cw_count.", Field("total"), Field("lost"))
_CORRIDOR = struct(
    "cw_corridor",
    "The range that a signal can be in.",
    Field("lower", type=_COUNTER),
    Field("upper", type=_COUNTER),
)
TIERS = struct(
    "cw_tiers",
    "How long a reading has been beyond each tier.",
    Field("samples", type="uint32_t", shape=(3,)),
    Field("derated_s"),
)
COMMON = RANGE, _COUNTER, _CORRIDOR, TIERS  # the written C declares functions of these
_TRACKER = struct(
    "cw_tracker",
    "How a reading answers its causes.",
    Field("state", "the level, then the gains", shape=(1 + GAINS,)),
    Field("covariance", shape=(1 + GAINS, 1 + GAINS)),
    Field("noise_variance", "as seen lately, so that a clean sensor needs little margin"),
)
_STANDING = struct(
    "",
    "",
    Field("at"),
    Field("expected", "where the signal would be by now,"),
    Field("gains", "by the gains as they were before it stood", shape=(GAINS,)),
    _count("samples"),
)
_WATCH = struct(
    "cw_watch",
    "What has been seen of one sensor.",
    Field("tracker", type=_TRACKER),
    Field("reading", "the last good one; NaN before the first"),
    Field("gate", "the error beyond which a reading is off course"),
    Field("test_s", "how long the present test may take"),
    Field("standing", type=_STANDING),
    *map(_count, ("repeats", "off_course", "tested")),
)
_IMPLAUSIBLE = struct("", "", *map(_count, ("current", "soc", "temperatures", "voltage_and_soc")))
_CELL = struct(
    "cw_cell",
    "What the readings show of a cell on charge. Only cell.c changes it.",
    Field("voltage", type=_WATCH),
    Field("temperature", type=_WATCH),
    Field("soc", "what the charge that went in allows", _CORRIDOR),
    Field("recent_A", "the largest currents that may still polarise the cell", RANGE),
    Field("flowed_A", "in the sample just ended"),
    Field("fast_A", "the current behind each lag"),
    Field("slow_A"),
    Field("unsettled_A", "an unknown past's share of the polarisation"),
    Field("first_degC"),
    Field("believed_degC", "the last pair of temperatures that agreed", shape=(2,)),
    Field("follows_on", "the last command is known to have been applied", "bool"),
    _count("settling"),
    Field("implausible", type=_IMPLAUSIBLE),
    Field("false_A", "a step of the current's reading that the voltage did not answer", added=True),
)
_STATION = struct(
    "cw_station",
    "What a station may be giving.",
    Field("commands_A", "the latest first", shape=(MOST_FOLLOW_SAMPLES,)),
    Field("allowed_A", "in the sample just ended"),
    Field("load_A", "what another load is known to take"),
)
_HISTORY = struct(
    "cw_history",
    "What the readings show of a cell that is only watched.",
    Field("last_V", "these three are NaN after a gap"),
    *map(Field, ("last_A", "last_degC", "last_step_A", "recent_A")),
    Field("standing_A", "the currents under which the voltage has repeated exactly", RANGE),
    Field("doubted_s"),
    Field("doubt", type="cw_diagnosis"),
    _count("stuck"),
    *(Field(name, type=TIERS) for name in ("high", "low", "hot")),
    Field("moved_A", "how far the current has moved since last_V", added=True),
    Field("spike_V", "a reading that jumped in the last sample, or 0", added=True),
    Field("repeats", type="uint32_t", added=True),
    Field("late", "how often in a row the voltage was renewed too late", "uint32_t", added=True),
)
_CURRENT = struct(
    "cw_current_watch",
    "A step of current that the voltage has yet to answer.",
    Field("before_V", "0 after a gap"),
    Field("before_A"),
    Field("step_A", "or 0"),
    Field("doubted", type="bool"),
)


def charger(cells: int) -> Field:
    """A new charge does not end a derating, nor a wait for the cell to warm or cool."""
    state = struct(
        "cw_charger_state",
        "",
        Field("cells", type=_CELL, shape=(cells,)),
        Field("passed_As", type=_COUNTER),
        Field("lasted_s", type=_COUNTER),
        Field("voltage_tiers", type=TIERS, lifetime="life"),
        Field("temperature_tiers", type=TIERS, lifetime="life"),
        Field("inhibited", "by the temperature", "cw_diagnosis", lifetime="life"),
        Field("temperate", type="uint32_t", lifetime="life"),
        *map(_count, ("resting", "first_steps")),
        Field("wire_open", type="uint32_t", lifetime="charge" if cells > 1 else "scratch"),
        Field("station", type=_STATION, added=True),
    )
    return Field("charger", type=state, lifetime="charge")


def heater(cells: int) -> Field:
    state = struct(
        "cw_heater_state",
        "",
        Field("watch", type=_WATCH),
        Field("tiers", type=TIERS, lifetime="life"),
        Field("corridor", type=_CORRIDOR),
        Field("first_degC"),
        Field("load_A", "of the sample that has begun; NaN if unknown"),
        Field("usual_load_A2", "its square, averaged over the approach"),
        Field("smooth_degC", "the reading, with most of its noise averaged out"),
        Field("stood_degC", "that, when the reading last moved"),
        _count("unanswered"),
    )
    return Field("heater", type=state, lifetime="charge")


def monitor(cells: int) -> Field:
    state = struct(
        "cw_monitor_state",
        "",
        Field("cells", type=_HISTORY, shape=(cells,)),
        Field("current", type=_CURRENT, added=True),
        Field("inhibited", "from charging, by the temperature", "bool", added=True),
    )
    return Field("monitor", type=state, lifetime="life")


def wires(cells: int) -> Field:
    state = struct(
        "cw_wires_state",
        "",
        Field("last_V", "NaN after a gap, and while a wire is open", shape=(cells,)),
        _count("stepped", "the wire whose two readings stepped apart, or 0"),
        Field("before_V", "their difference before that,"),
        Field("moved_V", "and how far it moved"),
    )
    return Field("wires", type=state, lifetime="life")
