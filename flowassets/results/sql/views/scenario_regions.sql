WITH merged AS (
    SELECT scenario, md5(string_agg(source_bus || chr(31) || bus, chr(30) ORDER BY source_bus)) AS digest
    FROM bus_map
    ANTI JOIN (FROM buses WHERE NOT is_electricity) USING (scenario, bus)
    WHERE source_bus <> bus
    GROUP BY scenario
)
SELECT
    scenario,
    regions,
    digest IS NOT NULL AS is_clustered,
    min(scenario) OVER (PARTITION BY digest) AS regions_of
FROM (SELECT scenario, count(*) FILTER (is_electricity) AS regions FROM buses GROUP BY scenario)
LEFT JOIN merged USING (scenario)
