-- Written by `python -m karstwatch.migrations`.
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
CREATE TABLE adjusted_values (
	series_id INTEGER NOT NULL,
	time_s BIGINT NOT NULL,
	value DOUBLE NOT NULL,
	flag INTEGER NOT NULL,
	CONSTRAINT pk_adjusted_values PRIMARY KEY (series_id, time_s)
)
 WITHOUT ROWID

;
CREATE TABLE corrections (
	id INTEGER NOT NULL,
	site TEXT NOT NULL,
	station TEXT NOT NULL,
	action TEXT NOT NULL,
	start_s BIGINT NOT NULL,
	end_s BIGINT NOT NULL,
	first_day_s BIGINT NOT NULL,
	last_day_s BIGINT NOT NULL,
	author TEXT NOT NULL,
	reason TEXT NOT NULL,
	made_s BIGINT NOT NULL,
	undone_s BIGINT,
	undone_by TEXT,
	undone_reason TEXT,
	CONSTRAINT pk_corrections PRIMARY KEY (id)
);
CREATE INDEX ix_corrections_site ON corrections (site);
CREATE TABLE observations (
	series_id INTEGER NOT NULL,
	time_s BIGINT NOT NULL,
	value DOUBLE NOT NULL,
	flag INTEGER NOT NULL,
	import_id INTEGER,
	CONSTRAINT pk_observations PRIMARY KEY (series_id, time_s)
)
 WITHOUT ROWID

;
CREATE TABLE results (
	id INTEGER NOT NULL,
	site TEXT NOT NULL,
	part TEXT NOT NULL,
	analysis TEXT NOT NULL,
	fingerprint TEXT,
	computed_s BIGINT,
	skip_reason TEXT,
	warnings TEXT,
	provenance TEXT,
	failure_count INTEGER NOT NULL,
	failure TEXT,
	failed_fingerprint TEXT,
	failed_s BIGINT, finding TEXT, support TEXT,
	CONSTRAINT pk_results PRIMARY KEY (id),
	CONSTRAINT uq_results_site_part_analysis UNIQUE (site, part, analysis)
);
CREATE TABLE series (
	id INTEGER NOT NULL,
	site TEXT NOT NULL,
	station TEXT NOT NULL,
	variable TEXT NOT NULL,
	daily BOOLEAN NOT NULL,
	derived BOOLEAN NOT NULL,
	unit TEXT NOT NULL,
	value_count BIGINT NOT NULL,
	first_s BIGINT,
	last_s BIGINT,
	digest TEXT NOT NULL,
	adjusted_digest TEXT NOT NULL,
	checks_basis TEXT NOT NULL,
	days_digest TEXT NOT NULL,
	days_basis TEXT NOT NULL,
	CONSTRAINT pk_series PRIMARY KEY (id),
	CONSTRAINT uq_series_site_station_variable_daily_derived UNIQUE (site, station, variable, daily, derived)
);
CREATE TABLE sources (
	id INTEGER NOT NULL,
	site TEXT NOT NULL,
	station TEXT NOT NULL,
	path TEXT NOT NULL,
	named BOOLEAN NOT NULL,
	seen_state TEXT NOT NULL,
	seen_recipe TEXT NOT NULL,
	bookmark TEXT,
	refusal TEXT, copy_of INTEGER,
	CONSTRAINT pk_sources PRIMARY KEY (id),
	CONSTRAINT uq_sources_site_station_path UNIQUE (site, station, path)
);
CREATE TABLE told_alerts (
	channel TEXT NOT NULL,
	kind TEXT NOT NULL,
	target TEXT NOT NULL,
	subject TEXT NOT NULL,
	message TEXT NOT NULL,
	told_s BIGINT NOT NULL,
	CONSTRAINT pk_told_alerts PRIMARY KEY (channel, kind, target, subject)
);
CREATE TABLE daily_values (
	series_id INTEGER NOT NULL,
	date_s BIGINT NOT NULL,
	value DOUBLE,
	minimum DOUBLE NOT NULL,
	maximum DOUBLE NOT NULL,
	coverage DOUBLE NOT NULL,
	flag INTEGER NOT NULL,
	CONSTRAINT pk_daily_values PRIMARY KEY (series_id, date_s),
	CONSTRAINT fk_daily_values_series_id FOREIGN KEY(series_id) REFERENCES series (id)
)
 WITHOUT ROWID

;
CREATE TABLE imports (
	id INTEGER NOT NULL,
	source_id INTEGER NOT NULL,
	loaded_s BIGINT NOT NULL,
	format TEXT NOT NULL,
	first_line INTEGER NOT NULL,
	last_line INTEGER NOT NULL,
	sha256 TEXT NOT NULL,
	recipe TEXT NOT NULL,
	replacing BOOLEAN NOT NULL,
	withdrawn_s BIGINT,
	withdrawn_by TEXT,
	withdrawn_reason TEXT, original_id INTEGER,
	CONSTRAINT pk_imports PRIMARY KEY (id),
	CONSTRAINT fk_imports_source_id FOREIGN KEY(source_id) REFERENCES sources (id)
);
CREATE INDEX ix_imports_source_id ON imports (source_id);
CREATE TABLE result_metrics (
	result_id INTEGER NOT NULL,
	name TEXT NOT NULL,
	position INTEGER NOT NULL,
	value TEXT NOT NULL,
	CONSTRAINT pk_result_metrics PRIMARY KEY (result_id, name),
	CONSTRAINT fk_result_metrics_result_id FOREIGN KEY(result_id) REFERENCES results (id)
);
CREATE TABLE result_rows (
	result_id INTEGER NOT NULL,
	table_name TEXT NOT NULL,
	position INTEGER NOT NULL,
	cells TEXT NOT NULL,
	CONSTRAINT pk_result_rows PRIMARY KEY (result_id, table_name, position),
	CONSTRAINT fk_result_rows_result_id FOREIGN KEY(result_id) REFERENCES results (id)
)
 WITHOUT ROWID

;
CREATE TABLE result_steps (
	result_id INTEGER NOT NULL,
	digest TEXT NOT NULL,
	value TEXT NOT NULL,
	CONSTRAINT pk_result_steps PRIMARY KEY (result_id, digest),
	CONSTRAINT fk_result_steps_result_id FOREIGN KEY(result_id) REFERENCES results (id)
);
CREATE TABLE result_tables (
	result_id INTEGER NOT NULL,
	name TEXT NOT NULL,
	position INTEGER NOT NULL,
	column_kinds TEXT NOT NULL,
	row_count INTEGER NOT NULL,
	page_digests TEXT NOT NULL,
	CONSTRAINT pk_result_tables PRIMARY KEY (result_id, name),
	CONSTRAINT fk_result_tables_result_id FOREIGN KEY(result_id) REFERENCES results (id)
);
CREATE TABLE conflicts (
	series_id INTEGER NOT NULL,
	time_s BIGINT NOT NULL,
	value DOUBLE NOT NULL,
	source_id INTEGER NOT NULL,
	flag INTEGER NOT NULL,
	import_id INTEGER NOT NULL,
	line INTEGER NOT NULL,
	resolved_s BIGINT,
	resolved_by TEXT,
	resolved_reason TEXT,
	CONSTRAINT pk_conflicts PRIMARY KEY (series_id, time_s, value, source_id),
	CONSTRAINT fk_conflicts_import_id FOREIGN KEY(import_id) REFERENCES imports (id),
	CONSTRAINT fk_conflicts_series_id FOREIGN KEY(series_id) REFERENCES series (id),
	CONSTRAINT fk_conflicts_source_id FOREIGN KEY(source_id) REFERENCES sources (id)
);
CREATE TABLE echoes (
	series_id INTEGER NOT NULL,
	last_s BIGINT NOT NULL,
	import_id INTEGER NOT NULL,
	first_s BIGINT NOT NULL,
	step_s BIGINT NOT NULL,
	CONSTRAINT pk_echoes PRIMARY KEY (series_id, last_s, import_id),
	CONSTRAINT fk_echoes_import_id FOREIGN KEY(import_id) REFERENCES imports (id),
	CONSTRAINT fk_echoes_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
CREATE TABLE import_columns (
	import_id INTEGER NOT NULL,
	name TEXT NOT NULL,
	series_id INTEGER NOT NULL,
	file_unit TEXT NOT NULL,
	new_count INTEGER NOT NULL,
	identical_count INTEGER NOT NULL,
	conflicting_count INTEGER NOT NULL,
	missing_count INTEGER NOT NULL,
	rejected_count INTEGER NOT NULL, has_qualifiers BOOLEAN DEFAULT 0 NOT NULL,
	CONSTRAINT pk_import_columns PRIMARY KEY (import_id, name, series_id),
	CONSTRAINT fk_import_columns_import_id FOREIGN KEY(import_id) REFERENCES imports (id),
	CONSTRAINT fk_import_columns_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
CREATE INDEX ix_import_columns_series_id ON import_columns (series_id);
CREATE TABLE rejections (
	import_id INTEGER NOT NULL,
	line INTEGER NOT NULL,
	column_name TEXT NOT NULL,
	reason TEXT NOT NULL,
	CONSTRAINT pk_rejections PRIMARY KEY (import_id, line, column_name),
	CONSTRAINT fk_rejections_import_id FOREIGN KEY(import_id) REFERENCES imports (id)
);
CREATE VIEW raw_view AS
        SELECT s.site, s.station, s.variable, s.daily, datetime(o.time_s, 'unixepoch') AS time_utc, o.value, s.unit, o.flag,
               f.path AS file
        FROM observations o JOIN series s ON s.id = o.series_id
        JOIN imports i ON i.id = o.import_id JOIN sources f ON f.id = i.source_id;
CREATE VIEW logged_view AS
        SELECT s.site, s.station, s.variable, datetime(o.time_s, 'unixepoch') AS time_utc, o.value, s.unit, o.flag, s.derived
        FROM (
        SELECT r.series_id, r.time_s, r.value, r.flag FROM observations r WHERE NOT EXISTS (
            SELECT 1 FROM adjusted_values a WHERE a.series_id = r.series_id AND a.time_s = r.time_s)
        UNION ALL
        SELECT series_id, time_s, value, flag FROM adjusted_values WHERE (flag & 1024) = 0) o JOIN series s ON s.id = o.series_id WHERE NOT s.daily;
CREATE VIEW daily_view AS
        SELECT s.site, s.station, s.variable, date(o.time_s, 'unixepoch') AS date,
               o.value, s.unit, o.flag, s.derived, CAST(NULL AS double precision) AS coverage
        FROM (
        SELECT r.series_id, r.time_s, r.value, r.flag FROM observations r WHERE NOT EXISTS (
            SELECT 1 FROM adjusted_values a WHERE a.series_id = r.series_id AND a.time_s = r.time_s)
        UNION ALL
        SELECT series_id, time_s, value, flag FROM adjusted_values WHERE (flag & 1024) = 0) o JOIN series s ON s.id = o.series_id WHERE s.daily
        UNION ALL
        SELECT s.site, s.station, s.variable, date(d.date_s, 'unixepoch'),
               d.value, s.unit, d.flag, s.derived, d.coverage
        FROM daily_values d JOIN series s ON s.id = d.series_id
        WHERE d.value IS NOT NULL AND NOT EXISTS (
            SELECT 1 FROM series r JOIN observations o ON o.series_id = r.id
            WHERE r.daily AND r.site = s.site AND r.station = s.station
              AND r.variable = s.variable AND r.derived = s.derived AND o.time_s = d.date_s
              AND NOT EXISTS (
                SELECT 1 FROM adjusted_values a
                WHERE a.series_id = r.id AND a.time_s = d.date_s AND (a.flag & 1024) > 0));
CREATE VIEW metrics_view AS
        SELECT r.site, r.part, r.analysis, m.name, m.value
        FROM result_metrics m JOIN results r ON r.id = m.result_id;
CREATE VIEW rows_view AS
        SELECT r.site, r.part, r.analysis, t.table_name, t.position, t.cells
        FROM result_rows t JOIN results r ON r.id = t.result_id;
CREATE INDEX ix_imports_original_id ON imports (original_id);
CREATE INDEX ix_imports_sha256 ON imports (sha256);
CREATE TABLE replaced_values (
	series_id INTEGER NOT NULL,
	time_s BIGINT NOT NULL,
	import_id INTEGER NOT NULL,
	value DOUBLE NOT NULL,
	flag INTEGER NOT NULL,
	replaced_s BIGINT NOT NULL,
	reason TEXT NOT NULL,
	line INTEGER NOT NULL,
	CONSTRAINT pk_replaced_values PRIMARY KEY (series_id, time_s, import_id, value),
	CONSTRAINT fk_replaced_values_import_id FOREIGN KEY(import_id) REFERENCES imports (id),
	CONSTRAINT fk_replaced_values_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
CREATE TABLE resolutions (
	id INTEGER NOT NULL,
	author TEXT NOT NULL,
	reason TEXT NOT NULL,
	made_s BIGINT NOT NULL,
	after_import_id INTEGER NOT NULL,
	CONSTRAINT pk_resolutions PRIMARY KEY (id)
);
CREATE TABLE resolved_values (
	series_id INTEGER NOT NULL,
	time_s BIGINT NOT NULL,
	import_id INTEGER NOT NULL,
	value DOUBLE NOT NULL,
	resolution_id INTEGER NOT NULL,
	chosen BOOLEAN NOT NULL,
	CONSTRAINT pk_resolved_values PRIMARY KEY (series_id, time_s, import_id, value),
	CONSTRAINT fk_resolved_values_import_id FOREIGN KEY(import_id) REFERENCES imports (id),
	CONSTRAINT fk_resolved_values_series_id FOREIGN KEY(series_id) REFERENCES series (id),
	CONSTRAINT fk_resolved_values_resolution_id FOREIGN KEY(resolution_id) REFERENCES resolutions (id)
);
CREATE VIEW findings_view AS
        SELECT site, part, analysis, finding, support FROM results WHERE finding IS NOT NULL;
INSERT INTO alembic_version VALUES ('0003')
