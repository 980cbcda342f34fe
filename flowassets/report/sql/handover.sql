-- Changes, free capacity, projects, and what the scenarios in the table "shown" have in common.

CREATE TABLE handover.network_changes AS FROM network_changes ORDER BY position;

CREATE TABLE handover.free AS
SELECT scenario, coalesce(technology, carrier) AS technology, count(*) AS assets,
    sum(added_mw) AS added_mw, sum(peak_use_mw) FILTER (added_mw IS NOT NULL) AS peak_use_mw,
    sum(added_mwh) AS added_mwh, sum(peak_use_mwh) AS peak_use_mwh
FROM of_shown(free_capacity) LEFT JOIN technologies USING (scenario, component, carrier)
GROUP BY 1, 2 ORDER BY added_mw DESC, technology;

CREATE TABLE handover.overnight AS
SELECT scenario, technology,
    sum(annual_cost_eur) AS annual_cost_eur,
    if(count(overnight_cost_eur) = count(*), sum(overnight_cost_eur), NULL) AS overnight_cost_eur
FROM of_shown(additions) GROUP BY scenario, technology ORDER BY annual_cost_eur DESC;

CREATE TABLE handover.projects AS FROM of_shown(project_benefits) ORDER BY annual_cost_eur DESC, project;

-- Each range goes to the first scenario of those that it covers.
CREATE TABLE handover.ranges AS
WITH names AS (SELECT component, carrier, min(technology) AS technology FROM technologies GROUP BY ALL),
owners AS (SELECT regions_of, min(scenario) AS scenario FROM scenario_regions JOIN shown USING (scenario) GROUP BY ALL)
FROM shown_ranges JOIN owners USING (regions_of) JOIN names USING (component, carrier)
ORDER BY max_annual_cost_eur DESC, bus, bus1;
