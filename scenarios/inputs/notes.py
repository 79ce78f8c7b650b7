"""The words of the notes on a scenario's inputs.

The names of their values say how those of many days are merged: see `remarks.py`.
"""

from network.basics.wording import Wording


class RequestNote(Wording):
    """What the user is told of how the request table was read, filtered and scaled."""

    FIRST_DAY = (
        "{scenario} has several days, and this is the first alone. "
        "Pick another with requests.day. In Python, `load_period` gives them all."
    )
    OTHER_DAYS = "{table}: {count:,} rows are on other days than {day}, and left out."
    NO_IDS = "{table} has no column id, so each request goes by the number of its row."
    FARE_UNUSED = (
        "{table}: the column {title} is not used, so the subsidy rests on service.fare. "
        'If it has what each passenger pays, say [requests] columns.fare = "{title}".'
    )
    FILTERED = "{table}: {count:,} of its {total:,} rows are left out by requests.where or where_not."
    NO_SUCH_VALUE = (
        "{key}: no row of {table} has value number {number} of those for {title}."
    )
    OTHER_STOPS = (
        "{table}: {count:,} rows are neither a pickup nor a drop-off of a "
        "request, and are passed over."
    )
    RETURNS = "{table}: {count:,} rows have a {title}, and so a second ride, whose id ends in {ending}."
    USUAL_CODE = "{table}: in the column {title}, {written} is taken to mean {meaning}."
    GUESSED_DATES = (
        "{table}: no date settles whether the month or the day comes first, so they are read {order}. To be "
        "sure, say {remedy}."
    )
    CLOCKS_CHANGE = (
        "{table}: the clocks change during this day, and all of it is planned and shown on the clock of "
        "{clock}. So in {where}, times read {minutes:g} minutes {way} than the clock on the wall."
    )
    AFTER_MIDNIGHT = (
        "{table}, {where}: times before {time} are taken as the end of the day, after midnight. Set "
        "requests.day_starts, or write 25:10, to say otherwise."
    )
    BEFORE_DAWN = (
        "{table}, {where}: times before {time} are taken as the start of the day. Set requests.day_starts, "
        "or write 25:10, to say otherwise."
    )
    SCALED_DOWN = (
        "requests.scale makes {count:,} requests of the table's {total:,}. "
        "Whole riders are left out."
    )
    SCALED_UP = (
        "requests.scale makes {count:,} requests of the table's {total:,}. The added riders are synthetic: "
        "copies of those of similar days, or else of the day's own at other times."
    )


class StatusNote(Wording):
    """What the table's statuses mean for a simulation. A back-test, which has the real ones, omits these."""

    CANCELLED = (
        "{table}: {count:,} cancelled {rows_are} left out, of {total:,}. The simulation adds no "
        "cancellations of its own, so a new plan knows of them in advance. "
        "Those that have a run in a schedule that you give are put back."
    )
    CANCELLED_TWICE = (
        "{table}: {count:,} cancelled {rows_are} left out, of {total:,}. By simulation.late_cancel, a "
        "further {share:.1%} of the rest cancel at short notice. If the table's cancellations include the "
        "late ones, that counts them twice: delete that key."
    )
    NO_SHOWS = (
        "{table}: the no-shows ({no_shows:,}) and the denials ({denials:,}) are planned like the other "
        "requests. In the simulation, {share:.1%} of the requests are no-shows."
    )


class PlaceNote(Wording):
    """What the user is told of areas, stops and addresses, and of the requests that they affect."""

    OUTSIDE_AREA = (
        "{count:,} of {requests:,} requests have an end outside {area}, and are "
        "left out of every figure."
    )
    OUTSIDE_HOURS = (
        "{count:,} of {requests:,} requests are outside the hours of {area}, between zones that no trip "
        "of it joins, or booked with too little notice. They are left out of every figure."
    )
    STOPS_OUTSIDE = "service.stops: {count:,} of the {total:,} stops are outside service.area, and not used."
    STOPS_OF_A_FEED = "{feed}: service.stops takes its {stops:,} stops, and does not use its {unused}."
    DOOR_BY_TYPE = (
        "{count:,} of {requests:,} requests are served at the door, as their "
        "rider type has door = true."
    )
    SAME_STOP = (
        "{count:,} of {requests:,} requests are served at the door, as both ends have the same nearest "
        "stop."
    )
    NO_STOP_NEAR = (
        "{count:,} of {requests:,} requests have an end with no stop within {km:g} km, which is served at "
        "the door."
    )
    LONGER_WALK = (
        "{count:,} of {requests:,} requests are served at the door, as their stops are further to walk than "
        "the whole way."
    )
    FLEX_HOURS = (
        "{feed}: its zones, its stops and their hours say which requests are served, and when. It sets no "
        "shift. Requests with no date have the hours of all its days together."
    )
    FLEX_OTHER_DATES = (
        "{feed} runs from {first} to {last}. A day outside those dates is served anyway, with the hours of "
        "its weekday and no holidays. They are those of the same season, if the feed has that."
    )
    FLEX_ALWAYS_OPEN = (
        "{feed}: it gives its zones no hours, so they are one area that is always open."
    )
    FLEX_UNUSED = "{feed}: service.area does not use its {files}."
    WEIGHT_ELSEWHERE = (
        "{key}: {share:.0%} of the weight lies {where}, and the rest is not used."
    )
    NO_WEIGHTS = (
        "{key} has no weight, so each of its {places:,} places counts the same."
    )
    GUESSED_ADDRESSES = (
        "{guesses:,} of {addresses:,} addresses had to be guessed: see addresses.csv."
    )
    MOVED = "{where}: moved {metres:,.0f} m to the nearest kerb, as {why}."
    MORE_MOVED = "{count:,} more points were moved over {metres:.0f} m: see places.csv."
    WALK_TOO = "Riders of the type {type} walk to a stop too. If they cannot, set riders.{type}.door = true."
    OFF_THE_MAP = (
        "{count:,} of {requests:,} requests cannot be placed on the map, and are left out of every figure: "
        "see left_out.csv."
    )


class TransitNote(Wording):
    """What the user is told of the fixed routes."""

    OTHER_DATE = "{feed}: the buses are those of {date:%A} {date}. transit.week_of chooses the week."
    UNMATCHED = (
        "{feed}: {count:,} of its trips never run, such as {first!r}, as they are not in trips.txt or their "
        "service is in no calendar. A spreadsheet may have changed ids such as 001. Mend them before you "
        "quote a figure."
    )
    NO_BUSES = "{feed}: none of its trips runs on {date:%A} {date}."
    UNTIMED = "{feed}: {count:,} stop times are not used, as they are blank at an end of their trip."
    OUTSIDE_CORRIDOR = (
        "{count:,} of {requests:,} requests are outside the corridor of the buses at their time, and are "
        "left out of every figure."
    )


class TravelNote(Wording):
    """What the user is told of where the travel times come from."""

    SQUARE_WITHOUT_KM = (
        "{table} is read as a square table of minutes, from each row to each column. It has no distances, "
        "so km are estimated at {kmh:g} km/h: give them in network.distances."
    )
    SQUARE = (
        "{table} is read as a square table of minutes, from each row to each column."
    )
    UNREACHABLE = "{table}: {pairs:,} pairs are taken as unreachable, such as {origin} to {target}."
    LONG_WITHOUT_KM = "{table} has no distances, so km are estimated at {kmh:g} km/h: add a column km."
    ROUTER_MINUTES = "{table}: {column} is read as r5py's: in minutes, with none where there is no way."
    SPEEDS = (
        "{table}: {matched:,} of its {listed:,} rows match a road. They cover {share:.0%} of the km "
        "driven on the direct rides, at those rides' times."
    )
    FASTER_THAN_KNOWN = (
        "{table} makes some roads faster than {known} has them, since its speeds replace those. "
        "If it is only to slow them, leave out its rows for the hours in which they are jammed anyway."
    )
    RARE_INCIDENT = (
        "An incident with a probability of {probability:g} strikes on too few of {days:,} simulated "
        "days to be judged. Raise simulation.replications to {enough:,}."
    )
    FITTED_BESIDE_SPEEDS = (
        "The fit takes no account of network.speeds. Its congestion is that of all the roads on "
        "these trips, and will apply to those that have no speed listed."
    )
    SPEEDS_NOT_FITTED = (
        "The listed speeds and the congestion on the other roads are tested as they are, and not "
        "fitted anew. The spread of the drives is fitted."
    )
    NO_SIGNALS = (
        "network.signal_seconds has no effect, as the map has no traffic signals."
    )
    NO_SUCH_ROADS = (
        "network.road_factors has no effect, as the map has no road of those classes."
    )
    AREA_OFF_THE_MAP = (
        "network.areas: area {number} has no effect, as it is {km:,.1f} km from the nearest road. Are "
        "latitude and longitude swapped?"
    )
    TIMED = (
        "The map restricts some places at times when vehicles may be out ({places}). Those restrictions are "
        "taken to hold all day."
    )
    STRAIGHT = (
        "Travel times are estimated, with no map: {detour:g} times the straight line, at {kmh:g} km/h. "
        "Rivers, one-way streets and fast roads are not seen."
    )
    OWN_TIMES = (
        "The graph's own travel times are driven as they are, with no congestion added. If they are "
        "free-flow times, set network.congestion = {factor:g}."
    )
    SOME_OWN_TIMES = (
        "The graph's own travel times are driven as they are, with no congestion added. They cover "
        "{share:.1%} of its length, and the rest takes {factor:g} times its free-flow time. If they are "
        "free-flow times, set network.congestion = {factor:g}."
    )


class CalibrationNote(Wording):
    """What the user is told of a calibration, and of the trips that one is fitted to."""

    OVERRIDES = "{file} overrides the scenario's {keys}."
    OVERRIDDEN = "A change overrides what {file} fitted for {keys}."
    BESIDE = "The scenario's own {keys} still apply, beside what {file} fitted."
    FAULTY_TRIP = "{fault}"
    SHARED_RIDES = "{overlap}, so they are set aside as having no time. `dialaride backtest` can use them."
    BOARDING = "{table}: if the times of its rides include boarding, that overstates congestion."


class FleetNote(Wording):
    """What the user is told of how the fleet and the roster were taken."""

    CLOSED = (
        "The roster has runs on {days:,} of the dates that have no row in {table}, such as {first}. The "
        "service is taken to be closed then, and those runs are not paid. To pay them, list all the days in "
        "requests.days."
    )
    ROUNDED_SHARE = "A battery.share of {share:.0%} makes {count} of the {total} {type} vehicles electric."
    ELECTRIC_RUNS = (
        "By battery.share, these {type} runs are electric, each with a vehicle of its own: {runs}. "
        "To choose others, give them a type of their own."
    )
    SPLIT_SHIFT = (
        "The roster's run {run} is a split shift, with one driver and one vehicle. Its second part is "
        "called {part}. Pay, overtime, max_duration and max_km count over all its parts, and the time "
        "between them is not paid."
    )
    EMPTY_ROSTER = "The roster has no run, so no vehicle of fleet.{type} goes out."
    OWN_CAPACITY = "{table}: a run's own capacity counts before its type's: {columns}."
    WHOLE_SHIFT = (
        'With simulation.idle = "{idle}", each vehicle of fleet.{type} is on duty for its whole shift, and '
        "paid for it."
    )
    STAYS_OUT = (
        'With simulation.idle = "{idle}", a vehicle of fleet.{type} goes on duty with its first ride, and '
        "on a day with a dispatcher is paid from then until the day's last ride or a limit of its own. "
        "For whole shifts, give it a count and a shift that is no longer than its max_duration and can "
        "hold its breaks."
    )
    NO_DEPOT_TO_LEAVE = (
        "simulation.idle is for vehicles with a depot, and the fleet has none."
    )
    DEPOT_IS_A_LABEL = (
        "{where}: its depot is no known place, and nor is any other in that column. So every run starts at "
        "the depot of its type."
    )
    UNUSED_SPACE = (
        "{scenario}: fleet.{type}.capacity: no type of rider uses a {space}. {hint}"
    )


class IdleNote(Wording):
    """That a key has no effect. A study omits these, as another option may read the key."""

    NO_EFFECT = "{where}{key} has no effect, since {reason}."


class ScheduleNote(Wording):
    """What the user is told of how a schedule was read and completed."""

    TIMES_ESTIMATED = (
        "{table}: rides that are over and lack an actual time: {count:,}, such as {first}. "
        "Each is taken to have been direct."
    )
    DROPOFFS_ADDED = "{table}: {count:,} drop-offs have no time, and were put where they delay least."
    BREAKS_ADDED = (
        "{table}: {count:,} breaks that are owed were put into gaps of their runs."
    )
    OWN_ENDS = (
        "{table}: its pull-out and pull-in times are not used. Like a plan's, its runs leave just in time "
        'and return at once. To pay for whole shifts on both sides, set cost.paid = "shift" or "roster".'
    )
    PICKUPS_KEPT = (
        "{table}: drivers keep to its pickup times, and set riders down on arrival."
    )
    ROUNDED = (
        "{table}: its times are rounded and it gives no pull-outs, which explains {count:,} of the faults "
        "that it seems to have. It is read with the nearest times that avoid those."
    )
    NO_ROSTER = (
        "{table}: the scenario has no roster, so its runs get the hours and the pay of fleet.{type}: "
        "{runs}."
    )
    OUTDATED_ROW = "{where}: {cause} The row is passed over."
    NO_START = "{lack} That day is planned afresh."
    OTHER_DAYS = "{table}: {count:,} rows are passed over, as they are on other days."
    UNPLANNED = (
        "{table}: {count:,} rows are passed over, as they are on other days, or "
        "left out of the requests."
    )
    OTHER_STOPS = "{table}: {count:,} rows are passed over, as they are neither a ride's stop nor a break."
    DENIED_UNPAID = (
        "Denied requests that are left out of every figure: {count:,}. The schedule does not carry them, "
        "and service.unserved_cost would charge it for rides that nobody gave."
    )
    NEGOTIATED = "{table}: pickups that lie outside their windows, and are taken as negotiated: {count:,}."
    NO_VEHICLE = (
        "{table}: {count:,} rows are passed over, as they are given to no vehicle."
    )
    CHOICE_OF_TIMES = "{table}: {choice}"
