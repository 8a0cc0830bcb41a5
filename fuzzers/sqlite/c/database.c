/* Runs SQL on a small in-memory database. The typed target and the text harness both call this, so
 * they start from the same tables and have the same limits. */
#include <sqlite3.h>
#include <stdlib.h>
#include <string.h>

static const char TABLES[] = "PRAGMA temp_store = memory;"
                             "CREATE TABLE t0(a INTEGER PRIMARY KEY, b TEXT, c);"
                             "CREATE TABLE t1(a, b, c REAL, UNIQUE(a, b));"
                             "INSERT INTO t0 VALUES (1, 'one', 1.5), (2, 'two', NULL), (3, '[3]', x'03');"
                             "INSERT INTO t1 VALUES (1, 'one', 2), (1, 2, 3), (NULL, 'z', -1);";

/* In units of PROGRESS_STEP virtual machine instructions, for a whole script. */
enum { PROGRESS_STEP = 100, PROGRESS_BUDGET = 200 };

static int refuse_open(sqlite3_vfs *vfs, const char *name, sqlite3_file *file, int flags, int *opened) {
  (void)vfs, (void)name, (void)flags, (void)opened;
  file->pMethods = NULL;
  return SQLITE_CANTOPEN;
}

static int refuse_delete(sqlite3_vfs *vfs, const char *name, int sync) {
  (void)vfs, (void)name, (void)sync;
  return SQLITE_IOERR_DELETE;
}

static int find_nothing(sqlite3_vfs *vfs, const char *name, int flags, int *found) {
  (void)vfs, (void)name, (void)flags;
  *found = 0;
  return SQLITE_OK;
}

static int keep_name(sqlite3_vfs *vfs, const char *name, int size, char *path) {
  (void)vfs;
  sqlite3_snprintf(size, path, "%s", name);
  return SQLITE_OK;
}

static int fixed_randomness(sqlite3_vfs *vfs, int size, char *bytes) {
  (void)vfs;
  memset(bytes, 7, size);
  return size;
}

static int never_sleep(sqlite3_vfs *vfs, int microseconds) {
  (void)vfs;
  return microseconds;
}

static int fixed_time(sqlite3_vfs *vfs, double *julian_day) {
  (void)vfs;
  *julian_day = 2460000.5;
  return SQLITE_OK;
}

/* Replaces every file system with one that has no files, no clock and no randomness. */
static void cut_off_the_system(void) {
  static sqlite3_vfs closed = {
      .iVersion = 1, .szOsFile = 128, .mxPathname = 512, .zName = "closed",
      .xOpen = refuse_open, .xDelete = refuse_delete, .xAccess = find_nothing, .xFullPathname = keep_name,
      .xRandomness = fixed_randomness, .xSleep = never_sleep, .xCurrentTime = fixed_time,
  };
  if (sqlite3_vfs_find(NULL) == &closed) return;
  for (sqlite3_vfs *vfs; (vfs = sqlite3_vfs_find(NULL));) sqlite3_vfs_unregister(vfs);
  sqlite3_vfs_register(&closed, 1);
  sqlite3_hard_heap_limit64(64 << 20);
}

/* These pragmas would outlast the connection, or start threads. */
static int authorize(void *unused, int action, const char *name, const char *b, const char *c, const char *d) {
  (void)unused, (void)b, (void)c, (void)d;
  int global = action == SQLITE_PRAGMA && (!sqlite3_strlike("%heap_limit", name, 0) || !sqlite3_stricmp("threads", name));
  return global ? SQLITE_DENY : SQLITE_OK;
}

static int spend(void *budget) { return --*(int *)budget < 0; }

static sqlite3 *open_database(int *budget) {
  cut_off_the_system();
  sqlite3_randomness(0, NULL);
  sqlite3 *database;
  int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;
  if (sqlite3_open_v2(":memory:", &database, flags, NULL) || sqlite3_exec(database, TABLES, NULL, NULL, NULL)) abort();
  sqlite3_limit(database, SQLITE_LIMIT_LENGTH, 20000);
  sqlite3_limit(database, SQLITE_LIMIT_LIKE_PATTERN_LENGTH, 100);
  sqlite3_limit(database, SQLITE_LIMIT_VDBE_OP, 25000);
  sqlite3_db_config(database, SQLITE_DBCONFIG_DEFENSIVE, 1, NULL);
  sqlite3_set_authorizer(database, authorize, NULL);
  sqlite3_progress_handler(database, PROGRESS_STEP, spend, budget);
  return database;
}

/* Runs the statement at `*sql` and moves past it, or past the next semicolon if it does not parse. */
static int run_statement(sqlite3 *database, const char **sql) {
  sqlite3_stmt *statement;
  const char *start = *sql;
  if (sqlite3_prepare_v2(database, start, -1, &statement, sql) != SQLITE_OK) {
    const char *end = strchr(*sql > start ? *sql - 1 : start, ';');
    *sql = end ? end + 1 : "";
    return 0;
  }
  while (statement && sqlite3_step(statement) == SQLITE_ROW) {
    for (int column = 0; column < sqlite3_column_count(statement); column++) sqlite3_column_text(statement, column);
  }
  return sqlite3_finalize(statement) == SQLITE_OK;
}

/* Returns the number of statements that failed. */
int run_script(const unsigned char *text, size_t size) {
  char *script = calloc(size + 1, 1);
  if (!script) abort();
  if (size) memcpy(script, text, size);
  int budget = PROGRESS_BUDGET, failures = 0;
  sqlite3 *database = open_database(&budget);
  for (const char *sql = script; *sql && budget >= 0;) failures += !run_statement(database, &sql);
  sqlite3_close(database);
  free(script);
  return failures;
}
