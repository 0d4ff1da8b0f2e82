"""The tables that describe sections as they are today."""

from pipeline.warehouse.tables import Table, fields, flag, integer, number, text

SECTIONS = Table(
    "mart.sections",
    "A site as it is today: its traffic and failures, what they cost, and the decision that follows.",
    grain=("site",),
    columns=(
        *fields("site", "division"),
        text(
            "status",
            "ok, overloaded, closed, depot, or a lack: no_failure_rate, no_restore_time, no_traffic, no_delay_cost.",
        ),
        number("trains_per_hour", "The rate of trains."),
        number("pass_minutes", "The mean time that a train occupies the section."),
        number("failures_per_year", "Failures in 8,760 calendar hours."),
        number("failure_rate", "The same, per hour."),
        number("restore_hours", "The mean time to restore."),
        number("blocking_share", "The share of failures that hold up trains."),
        number("dangerous_per_year", "Dangerous failures in 8,760 calendar hours."),
        number("availability", "The actual availability, from the rates of failure and restoration."),
        number("free_probability", "The long-run chance that the section is working and free."),
        number("occupied_probability", "The long-run chance that it is working and a train is in it."),
        number("failed_probability", "The long-run chance that it has failed."),
        number("load", "The share of time that trains and blocking failures need; from 1 the section is overloaded."),
        number("capacity_trains_per_day", "The most trains that can pass in a day, outside the maintenance window."),
        number("required_trains_per_day", "The capacity required."),
        number("throughput_trains_per_hour", "Trains an hour that get through, by this route or another."),
        number("extra_delay_hours", "The delay that failures add to the average train."),
        number("extra_trains_waiting", "The trains that failures add to the queue, on average."),
        number("modelled_delay_hours_per_year", "Train-hours of delay a year, by the queueing model."),
        number("recorded_delay_hours_per_year", "Train-hours of delay a year, by the failure log."),
        number("annual_damage", "The cost of the modelled delay, a year."),
        number("damage_per_failure", "annual_damage over failures_per_year."),
        number("maintenance_cost", "The yearly cost of maintenance, stated or summed over tasks."),
        number("recovery_cost", "The yearly cost of restoring after failures."),
        number("annual_cost", "maintenance_cost plus recovery_cost."),
        number("total_cost", "annual_cost plus annual_damage."),
        number("permitted_failures_per_year", "The highest rate that the damage budget permits."),
        number("permitted_availability", "The availability at that rate; without a budget, min_availability."),
        number("design_availability", "The availability that the equipment was designed for."),
        text(
            "decision",
            "keep, keep_and_watch, keep_and_economise, keep_and_plan_modernisation, improve_maintenance, modernise, "
            "modernise_and_improve_maintenance; with no design availability, improve_maintenance_or_modernise.",
        ),
        *fields("reason"),
    ),
    checks=(
        "availability between 0 and 1",
        "permitted_availability between 0 and 1",
        "abs(free_probability + occupied_probability + failed_probability - 1) < 1e-9",
        "extra_delay_hours >= 0",
        "status = 'ok' or reason is not null",
    ),
)
SECTION_INPUTS = Table(
    "mart.section_inputs",
    "A value that a section's figures rest on, and where it came from.",
    grain=("site", "parameter"),
    columns=(
        *fields("site", "division"),
        text("parameter", "The value's key in [[section]]."),
        number("value", "The value used; NULL where it is unknown."),
        text("source", "section, section_defaults, failure_log, train_log, tasks, system, assumed or unknown."),
        number("logged_value", "What the logs give, whether or not a stated value overrides it."),
        integer("n_observations", "The records behind logged_value."),
    ),
)
SECTION_CURVES = Table(
    "mart.section_curves",
    "A section's state at a time after it was last seen working and free.",
    grain=("site", "hours"),
    columns=(
        *fields("site", "division"),
        number("hours", "The time since the section was working and free."),
        number("availability", "The chance that it is working."),
        number("free_probability", "The chance that it is working and free; NULL where traffic is unknown."),
        number("occupied_probability", "The chance that it is working and a train is in it."),
        number("failed_probability", "The chance that it has failed."),
    ),
    checks=("availability between 0 and 1",),
)
SECTION_INTERVALS = Table(
    "mart.section_intervals",
    "The law that best describes one of a section's four logged intervals.",
    grain=("site", "interval_name"),
    columns=(
        *fields("site"),
        text("interval_name", "between_trains, passing, between_failures or restoration."),
        integer("n_intervals", "The intervals fitted: the latest of those in the log."),
        *fields("law"),
        text("parameters", "The law's parameters, for times in hours."),
        number("mean_hours", "The law's mean."),
        number("gof_p", "The p-value of the law's goodness of fit."),
        number("exponential_gof_p", "The same for the exponential law, which the model takes for both arrivals."),
        flag("is_exponential_rejected", "Whether exponential_gof_p is below 0.05."),
        *fields("reason"),
    ),
)
