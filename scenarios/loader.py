"""From a source to a checked scenario. Every mistake is found here, before anything starts."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from os import PathLike
from pathlib import Path

from pydantic import ValidationError

from actors import kinds
from actors.agent import Agent, AgentSettings, MarketError
from actors.coordination.protocol import SealedBids
from actors.learning.learner import Learner
from actors.participants.participant import Participant, ParticipantSettings
from actors.participants.trader import Trader, TraderSettings
from actors.plugins import Code
from actors.runtime.garbage import seldom_collected
from actors.runtime.recipes import Blueprint, Cohort, Recipe, called
from actors.settings import SettingError, is_name, suggest
from scenarios import sources
from scenarios.cohorts import KEY, NotAlikeError, check_ids, singles_out
from scenarios.inputs import Inputs
from scenarios.networks.reading import is_network
from scenarios.overrides import Override, with_files
from scenarios.pairings import check_pairing
from scenarios.places import Fields, InputError
from scenarios.plugins import fault_in
from scenarios.populations import deal, members, shapes
from scenarios.problems import problems, refuse
from scenarios.schema import Header, Scenario
from scenarios.tables.records import UNUSED
from scenarios.world import set_calendar

_STAY_UNRESPONSIVE = (
    "{}: a pattern changes only the customers that respond. To make more respond, raise dr_share."
)
_NAME_A_COLUMN = (
    "If one of them holds a setting, name it beside the table, as in `columns: {owner: Operator}`."
)
_MOST_FAULTS = 1000  # one mistake in a population is a fault of each member


@seldom_collected(0)
def load_scenario(source: sources.Source, overrides: Sequence[Override] = ()) -> Scenario:
    if isinstance(source, Mapping):
        inputs = Inputs(Path())
        document = with_files(source, "", "the scenario", inputs)
        sources.check_counts(document.get("agents"))
        scenario = check_scenario("scenario", document, inputs, overrides)
        inputs.keep(sources.SCENARIO_FILE, sources.as_yaml(scenario.resolved, inputs.copies))
        return scenario
    if not isinstance(source, str | PathLike):
        if not is_network(source):
            mend = "Give the name of a study, a path, a dict or a pypsa.Network."
            raise InputError(f"a {type(source).__name__} cannot be used as a scenario. {mend}")
        document = sources.network_document(source, "network", inputs := Inputs(Path()))
        return check_scenario("network", document, inputs, overrides)
    path = sources.find(source)
    inputs = Inputs(path.parent)
    inputs.notes += sources.namesakes(source)
    is_unnamed = path.name == sources.SCENARIO_FILE
    name = (is_unnamed and path.absolute().parent.name) or path.stem
    return check_scenario(name, sources.read_document(path, inputs), inputs, overrides)


def check_scenario(
    name: str, document: Fields, inputs: Inputs, overrides: Sequence[Override] = ()
) -> Scenario:
    of_agents = []
    for override in overrides:
        keys = override.path.split(".")
        if keys[0] in Header.model_fields or len(keys) == 1:
            document = override.applied(document, keys, inputs)
        else:
            of_agents.append(override)
    may_group = True
    while True:
        try:
            set_calendar(document, inputs)
            header = Header.model_validate(document, context=inputs)
        except ValidationError as error:
            raise InputError("\n".join(problems(error, document))) from None
        header.share_with(inputs)
        try:
            entries = _entries(header, document.place_of("agents"), of_agents, inputs, may_group)
            recipes = _recipes(entries, inputs, header.hours)
        except NotAlikeError:
            may_group, inputs.agents = False, 0
            continue
        except InputError as error:
            for note in (note for note in inputs.notes if UNUSED in note):
                error.add_note(f"Note: {note} {_NAME_A_COLUMN}")
            raise
        if not inputs.must_be_read_again():
            break
    inputs.note_defaults()
    if header.start and not (header.start.tzinfo or header.time_zone):
        inputs.note(
            "`start` has no UTC offset, and the scenario has no `time_zone`, so `start` was read "
            "as UTC."
        )
    if inputs.plugins:
        inputs.plugins.check_loaded_once()
    kind_of = {name: entry["kind"] for name, entry in entries.items()}
    files = inputs.copies, inputs.references, inputs.notes
    code = inputs.plugins.code if inputs.plugins else Code()
    plugins = {
        kind: "learner" if issubclass(cls, Learner) else kinds.like(cls)
        for kind, cls in sorted(inputs.classes.items())
    }
    scenario = Scenario(name, header, recipes, kind_of, *files, code, plugins)
    try:
        _ = scenario.roster, scenario.links
    except SettingError as error:
        raise InputError("\n".join(problems(error, document))) from None
    return scenario


def _entries(
    header: Header, place: str, overrides: list[Override], inputs: Inputs, may_group: bool
) -> dict[str, Fields]:
    """Each agent's entry by its id, with populations spelled out and overrides applied."""
    entries: dict[str, Fields] = {}
    unused, faults = {override.path: override for override in overrides}, []

    groups: defaultdict[str, list[Fields]] = defaultdict(list)
    may_group &= header.protocol.cls is SealedBids  # the others link households to each other
    named = [*header.network.names(), *(override.path for override in overrides)]

    def overridden(entry: Fields, *names: str, population: bool, exempt: bool = False) -> Fields:
        for override in overrides:
            keys = override.keys_for(*names)
            if exempt and keys and keys[0] == "strategy" and not override.names(names[0]):
                unused.pop(override.path, None)
                if not override.keys_for(names[1]):
                    inputs.note(_STAY_UNRESPONSIVE.format(override.place))
                continue  # a new strategy for the population must not make all of it respond
            if keys and shapes(entry, keys[0], bool(override.keys_for(names[-1]))) == population:
                entry = override.applied(entry, keys, inputs)
                unused.pop(override.path, None)
        return entry

    for number, given in enumerate([*header.agents, *_new_firms(header, overrides)]):
        if not isinstance(given, dict):
            raise InputError(
                f"{place}: agents.{number}: each agent must be a group of settings, such as `id` "
                "and `kind`."
            )
        group = str(given.get("id") or "")
        entry = overridden(Fields(getattr(given, "place", place), given), group, population=True)
        try:
            is_alike = may_group and not any(singles_out(name, group) for name in named)
            spelled_out = members(entry, inputs, is_alike)
        except (ValidationError, SettingError) as error:
            raise InputError("\n".join(problems(error, entry, group))) from None
        for member, exempt in spelled_out:
            names = str(member.get("id")), group
            member = overridden(member, *names, population=False, exempt=exempt)
            name, at = member.get("id"), member.place_of("id")
            if name is None:
                faults.append(f"{at}: this agent has no `id`. Add one.")
            elif str(name) in entries:
                first = entries[str(name)].place_of("id")
                mend = "Rename one, or take a table's ids from another of its `columns`"
                faults.append(f"{at}: the id '{name}' is already used at {first}. {mend}.")
            else:
                entries[str(name)] = member
                groups[group or at].append(member)
    for override in unused.values():
        pattern = override.path.split(".")[0]
        mend = suggest(pattern, [*entries, "network", "measure"])
        faults.append(f"{override.place}: no agent or setting matches '{pattern}'. {mend}")
    refuse(faults if entries or faults else [f"{place}: there is no agent. Add one."])
    check_ids(entries)
    deal(groups, entries)
    return entries


def _new_firms(header: Header, overrides: list[Override]) -> list[Fields]:
    """`--set acme.kind=firm` adds a firm, so that an imported grid needs no editing to have one."""
    known = {str(entry.get("id")) for entry in header.agents if isinstance(entry, dict)}
    named = {own.path.removesuffix(".kind"): own for own in overrides if own.path.endswith(".kind")}
    return [
        Fields(own.place, {"id": name})
        for name, own in named.items()
        if name not in known and isinstance(own.value, str) and own.value == "firm"
    ]


def _recipes(entries: dict[str, Fields], inputs: Inputs, hours: int) -> list[Recipe]:
    cohorts = {name: entry.pop(KEY) for name, entry in entries.items() if KEY in entry}
    blueprints = _blueprints(entries, inputs, hours, cohorts.keys())
    for name in cohorts:
        own = blueprints[name].settings
        markets = [blueprints[m].settings for m in own.contacts().values() if m in blueprints]
        looks_at_each = any(type(market).admit is not AgentSettings.admit for market in markets)
        has_policy = isinstance(own, ParticipantSettings) and own.strategy.policy is not None
        if looks_at_each or has_policy or blueprints[name].conversation:
            raise NotAlikeError
    return [
        Cohort(cls, settings, *cohorts[settings.id])
        if settings.id in cohorts
        else Blueprint(cls, settings)
        for cls, settings in _joined(blueprints, entries)
    ]


def _classes(entries: dict[str, Fields], inputs: Inputs) -> dict[str, type[Agent]]:
    """Each agent's class. They come first, since a strategy's settings depend on its market."""
    classes, known, faults = {}, dict[str, tuple[type[Agent], str]](), []
    for name, entry in entries.items():
        try:
            if (given := repr(entry.get("kind"))) not in known:
                cls, kind = kinds.choose(entry.get("kind"), kinds.AGENTS, (Agent,), inputs)
                if not hasattr(cls, "role"):
                    mend = (
                        'Give the class the role that its market expects, as in `role = "trader"`'
                    )
                    raise SettingError(f"{cls.__name__} has no role. {mend}", "kind")
                if hasattr(cls, "constrain") and kinds.like(cls) != "nodal-iso":
                    fault = (
                        "only a `nodal-iso` calls the method `constrain`. Derive the class from "
                        "that operator"
                    )
                    raise SettingError(fault, "kind")
                known[given] = cls, kind
            classes[name], entry["kind"] = known[given]
        except SettingError as error:
            faults += problems(error, entry, name)
            if len(faults) > _MOST_FAULTS:
                break
    refuse(faults)
    return classes


def _blueprints(
    entries: dict[str, Fields], inputs: Inputs, hours: int, cohorts: Collection[str]
) -> dict[str, Blueprint]:
    blueprints, faults = {}, []
    classes = inputs.agent_classes = _classes(entries, inputs)
    inputs.has_technologies = any(
        issubclass(classes[name], Trader) and (entry.get("technology") or entry.get("fuel"))
        for name, entry in entries.items()
    )
    # Most of a large population differs only in its ids.
    checked: dict[str, AgentSettings] = {}
    for name, entry in entries.items():
        cls, likeness = classes[name], repr([item for item in entry.items() if item[0] != "id"])
        if likeness in checked and isinstance(entry["id"], str) and is_name(name):
            blueprints[name] = Blueprint(cls, called(checked[likeness], name))
            continue
        try:
            if issubclass(cls, Participant) and isinstance(market := entry.get("market"), str):
                check_pairing(cls, "market", market, classes)
            if issubclass(cls, Trader) and isinstance(later := entry.get(kinds.LATER), dict):
                for market in map(str, later):
                    check_pairing(cls, f"{kinds.LATER}.{market}", market, classes)
            inputs.asks_for_id = False
            settings = cls.Settings.model_validate(entry.without("kind"), context=inputs)
            if inputs.asks_for_id and name in cohorts:
                raise NotAlikeError
            settings.check_round(hours)
            blueprints[name] = Blueprint(cls, settings)
            checked |= {} if inputs.asks_for_id else {likeness: settings}
        except (ValidationError, SettingError) as error:
            faults += problems(error, entry, name)
            if len(faults) > _MOST_FAULTS:
                break
        except (InputError, NotAlikeError):
            raise
        except Exception as error:
            if not (inputs.classes and inputs.plugins):
                raise
            fault = fault_in(error, "a class of yours", inputs.plugins.code.sources)
            raise InputError(f"{entry.place}: {name}: {fault}.") from None
    refuse(faults)
    return dict(sorted(blueprints.items()))


def _joined(blueprints: dict[str, Blueprint], entries: dict[str, Fields]) -> list[Blueprint]:
    """Check that each agent can join the markets that it names, and let those admit it."""
    joining: defaultdict[str, dict[str, AgentSettings]] = defaultdict(dict)
    classes, faults = {name: cls for name, (cls, _) in blueprints.items()}, list[str]()
    for name, (cls, settings) in blueprints.items():
        for field, market in settings.contacts().items() if len(faults) <= _MOST_FAULTS else ():
            try:
                check_pairing(cls, field, market, classes)
                if field == "market":
                    settings = settings._in_market(blueprints[market].settings)
                    blueprints[name] = Blueprint(cls, settings)
                joining[market][name] = settings
            except SettingError as error:
                faults += problems(error, entries[name], name)
    refuse(faults)

    admitted = []
    for name, (cls, settings) in blueprints.items():
        try:
            settings.check_contacts(
                {k: blueprints[v].settings for k, v in settings.contacts().items()}
            )
        except SettingError as error:
            faults += problems(error, entries[name], name)
        try:
            admitted.append(Blueprint(cls, settings.admit(joining.get(name, {}))))
        except SettingError as error:
            culprit = str(error.path[0])
            faults += problems(SettingError(str(error), *error.path[1:]), entries[culprit], culprit)
    refuse(faults or _oversized_menus(admitted, entries))
    return admitted


def _oversized_menus(blueprints: list[Blueprint], entries: dict[str, Fields]) -> list[str]:
    """A menu is laid out at the first call for bids, but its size is known before."""
    by_id, faults = {settings.id: settings for _, settings in blueprints}, list[str]()
    for name, own in by_id.items():
        if isinstance(own, TraderSettings) and len(faults) < _MOST_FAULTS:
            try:
                own.strategy.bidder.check_menu(own, by_id[own.market])
            except MarketError as error:
                faults += problems(SettingError(str(error), "strategy"), entries[name], name)
    return faults
