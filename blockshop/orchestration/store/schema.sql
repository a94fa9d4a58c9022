-- The store of a sweep. A run is identified by instance, objective, algorithm, version and replication.
-- This is version 3. migration.py says how the earlier ones differ.

-- An instance has a row for each objective, since a file's due dates and weights are read for some and not for others.
CREATE TABLE instances (
    instance TEXT NOT NULL,
    objective TEXT NOT NULL,
    n INTEGER NOT NULL,
    m INTEGER NOT NULL,
    data TEXT, -- JSON, or NULL for a benchmark or its variant
    PRIMARY KEY (instance, objective)
);

CREATE TABLE algorithms (
    algorithm TEXT NOT NULL, -- the name of a variant
    version TEXT NOT NULL, -- empty, or for a user's function a hash of its code: see imports
    method TEXT NOT NULL, -- one of solve's algorithms, module:function, (passed):function, or 'imported'
    parameters TEXT NOT NULL, -- JSON: those that were set
    seed INTEGER,
    threads INTEGER,
    source TEXT,
    seeds TEXT, -- 'own', or 'shared' with other variants
    PRIMARY KEY (algorithm, version)
);

-- The user's own modules that each version of a function imports. A version is the hash of the function's file alone if
-- it has no such imports, or if its first runs are from a store that recorded none. Otherwise it is the digest.
CREATE TABLE imports (
    algorithm TEXT NOT NULL,
    version TEXT NOT NULL,
    digest TEXT NOT NULL, -- the hash of the function's file and of `modules`
    modules TEXT NOT NULL, -- JSON: the text of each by its name, or the hash of a compiled one
    PRIMARY KEY (algorithm, version)
);

-- A user's own objective is named function@hash. Its code is kept to be read, and is never run from here.
CREATE TABLE objectives (
    objective TEXT NOT NULL PRIMARY KEY,
    source TEXT NOT NULL,
    modules TEXT NOT NULL -- as in imports
);

CREATE TABLE plan (
    instance TEXT NOT NULL,
    objective TEXT NOT NULL,
    algorithm TEXT NOT NULL,
    version TEXT NOT NULL,
    replications INTEGER NOT NULL,
    budget TEXT NOT NULL, -- the limits in words
    time_limit REAL,
    iteration_limit INTEGER,
    backend TEXT, -- of a timed run
    clock TEXT, -- of a timed run: 'wall' or 'cpu'. Its seconds and its improvements go by it
    PRIMARY KEY (instance, objective, algorithm, version)
);

CREATE TABLE runs (
    instance TEXT NOT NULL,
    algorithm TEXT NOT NULL,
    version TEXT NOT NULL,
    replication INTEGER NOT NULL, -- from 1
    seed INTEGER,
    objective TEXT NOT NULL,
    cost NUMERIC NOT NULL, -- the objective's value
    makespan NUMERIC NOT NULL,
    sequence TEXT NOT NULL, -- JSON: row indices, from 0. Several lines have a list each
    lower_bound NUMERIC, -- on the cost
    optimal INTEGER,
    stopped_by TEXT,
    iterations INTEGER,
    seconds REAL,
    cpu_seconds REAL,
    improvements TEXT, -- JSON: [seconds, iterations, cost] for each
    learning TEXT, -- JSON
    parameters TEXT, -- JSON: all of them
    backend TEXT,
    threads INTEGER,
    batch INTEGER, -- how many runs shared the device
    host TEXT,
    hardware TEXT,
    device TEXT, -- the worker's CUDA_VISIBLE_DEVICES
    versions TEXT, -- JSON
    finished TEXT,
    PRIMARY KEY (instance, objective, algorithm, version, replication)
);

CREATE TABLE bounds (
    instance TEXT NOT NULL,
    time_limit REAL NOT NULL,
    objective TEXT NOT NULL,
    lower_bound NUMERIC NOT NULL,
    method TEXT,
    seconds REAL,
    cpu_seconds REAL,
    threads INTEGER,
    host TEXT,
    hardware TEXT,
    versions TEXT,
    finished TEXT,
    PRIMARY KEY (instance, objective, time_limit)
);

-- Every failed attempt, whether or not a later one succeeded. That of a bound has replication 0 and an empty algorithm.
-- A run or a bound that is found damaged is moved here.
CREATE TABLE failures (
    instance TEXT NOT NULL,
    objective TEXT NOT NULL,
    algorithm TEXT NOT NULL,
    version TEXT NOT NULL,
    replication INTEGER NOT NULL,
    failed TEXT NOT NULL,
    error TEXT NOT NULL,
    damaged_row BLOB, -- its values, as SQL
    PRIMARY KEY (instance, objective, algorithm, version, replication, failed)
);
