BEGIN TRANSACTION;
CREATE TABLE cells (
    key TEXT PRIMARY KEY,
    study TEXT,        -- the name of the study file
    position INTEGER,  -- in that study as last run; NULL once the study no longer has the cell
    problem TEXT, instance TEXT, method TEXT, formulation TEXT, solver TEXT, seed INTEGER,
    settings TEXT,     -- JSON
    time_limit REAL,
    status TEXT, stop_reason TEXT, reason TEXT,
    objective REAL, bound REAL, reference REAL, seconds REAL,
    lp_bound REAL, nodes INTEGER, solves INTEGER,
    build_seconds REAL, compile_seconds REAL, solve_seconds REAL,
    variables INTEGER, constraints INTEGER,
    instance_digest TEXT, source_digest TEXT, finished TEXT, cpu TEXT,
    versions TEXT,     -- JSON
    result TEXT        -- the result file, with the plan
);
INSERT INTO "cells" VALUES('3f53e2b285ecc0b425659a49','square.toml',1,'tsp','square.csv','model','mtz','highs',0,'{"truck_speed": 1}',NULL,'optimal','completed',NULL,14.0,14.0,NULL,4.67067609988589538261e-02,12.0,1,1,5.73549500040826387703e-03,2.81947889998264145106e-02,1.17743580012756865471e-02,17,16,'2f15caf355e9f3371fefd561','ea29f3578ee5b6630b8dda04','2026-12-19T02:26:16+00:00','AMD EPYC','{"python": "3.11.7", "truckdrone": "0.1.0", "pyomo": "6.11.0", "numpy": "2.4.6", "numba": "0.68.1", "pyvrp": "0.14.1", "highspy": "1.16.1", "clarabel": "0.11.1", "pyscipopt": "6.3.0", "gurobipy": "14.0.0", "mosek": "11.2.9", "scipy": "1.17.1"}','{
  "format_version": 1,
  "problem": "tsp",
  "status": "optimal",
  "stop_reason": "completed",
  "objective": 14.0,
  "model_objective": 14.0,
  "bound": 14.0,
  "seconds": 0.046706760998858954,
  "method": "model",
  "formulation": "mtz",
  "solver": "highs",
  "parameters": {"truck_speed": 1.0, "truck_metric": "euclidean"},
  "options": {"warm_start": false},
  "seed": 0,
  "stats": {"solves": 1, "nodes": 1, "variables": 17, "constraints": 16, "build_seconds": 0.005735495000408264, "compile_seconds": 0.028194788999826415, "solve_seconds": 0.011774358001275687, "lp_bound": 12.0},
  "notes": [],
  "plan": {"tour": ["D", "c", "b", "a", "D"]},
  "stages": []
}
');
INSERT INTO "cells" VALUES('8661a1fec0f97e06daf2c09f','square.toml',2,'tsp','square.csv','model','mtz','highs',0,'{"truck_speed": 2}',NULL,'optimal','completed',NULL,7.0,7.0,NULL,4.70757030016102362424e-02,6.0,1,1,3.51871900056721642613e-03,2.60788709983899025246e-02,1.65643899999849963933e-02,17,16,'2c28f9d26fd7769bd99551bd','ea29f3578ee5b6630b8dda04','2026-12-19T02:26:16+00:00','AMD EPYC','{"python": "3.11.7", "truckdrone": "0.1.0", "pyomo": "6.11.0", "numpy": "2.4.6", "numba": "0.68.1", "pyvrp": "0.14.1", "highspy": "1.16.1", "clarabel": "0.11.1", "pyscipopt": "6.3.0", "gurobipy": "14.0.0", "mosek": "11.2.9", "scipy": "1.17.1"}','{
  "format_version": 1,
  "problem": "tsp",
  "status": "optimal",
  "stop_reason": "completed",
  "objective": 7.0,
  "model_objective": 7.0,
  "bound": 7.0,
  "seconds": 0.047075703001610236,
  "method": "model",
  "formulation": "mtz",
  "solver": "highs",
  "parameters": {"truck_speed": 2.0, "truck_metric": "euclidean"},
  "options": {"warm_start": false},
  "seed": 0,
  "stats": {"solves": 1, "nodes": 1, "variables": 17, "constraints": 16, "build_seconds": 0.0035187190005672164, "compile_seconds": 0.026078870998389903, "solve_seconds": 0.016564389999984996, "lp_bound": 6.0},
  "notes": [],
  "plan": {"tour": ["D", "c", "b", "a", "D"]},
  "stages": []
}
');
COMMIT;
PRAGMA application_id = 1416774770;
PRAGMA user_version = 1;
