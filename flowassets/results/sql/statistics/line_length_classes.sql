SELECT
    CASE WHEN length_km < 80 THEN 'short' WHEN length_km <= 250 THEN 'medium' ELSE 'long' END AS length_class,
    count(*) AS lines,
    100 * count(*) / sum(count(*)) OVER () AS share_pct,
    sum(length_km) AS length_km
FROM lines
GROUP BY length_class
ORDER BY min(lines.length_km)
