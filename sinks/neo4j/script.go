package neo4j

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"strings"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/files/textenc"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/fallback"
	"github.com/graphferry/graphferry/internal/neo4j/neo4jversion"
	"github.com/graphferry/graphferry/internal/neo4j/schema"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sources"
)

// ScriptOptions say how to read a script.
type ScriptOptions struct {
	// Name stands before the line numbers in messages.
	Name string
	// MaxRecordSize is the most bytes in a statement; 256 MB by default.
	MaxRecordSize int64
	// Tally, if not nil, counts transactions as batches, and their statements as committed.
	Tally *pipeline.Tally
	// Strict is as in [ImportOptions].
	Strict bool
}

// RunScript runs a Cypher script as cypher-shell does, a statement at a time and without holding it in memory. It
// understands :begin, :commit, :rollback, :param and :exit, and discards what statements return.
//
// A rule or a value that the server can't take is weakened or left out, with a warning. It stops at the first other
// failure, and says on which line and how much was committed. No statement on data is tried twice, since one may commit
// in parts.
func RunScript(ctx context.Context, db *bolt.DB, r io.Reader, o ScriptOptions) error {
	if err := neo4jversion.CheckTarget(db); err != nil {
		return err
	}
	text, err := textenc.NewReader(r, o.Name, sources.Options{Note: o.Tally.Note})
	if err != nil {
		return err
	}
	lost := &losses{tally: o.Tally, strict: o.Strict}
	values, err := fallback.For(ctx, db, lost.add)
	if err != nil {
		return err
	}
	run := &scriptRun{db: db, name: o.Name, tally: o.Tally, losses: lost, values: values, session: db.Session(ctx, neo4j.AccessModeWrite), params: map[string]any{}}
	defer run.session.Close(ctx) // This rolls an open transaction back.
	if err := run.all(ctx, cypher.NewScanner(text, o.Name, limit.RecordSize(sources.Limits{MaxRecordSize: o.MaxRecordSize}))); err != nil {
		return fmt.Errorf("%w\n%s", err, run.outcome())
	}
	return lost.verdict()
}

type scriptRun struct {
	db      *bolt.DB
	name    string
	tally   *pipeline.Tally
	session neo4j.SessionWithContext
	params  map[string]any // the driver's values

	losses   *losses
	values   *fallback.Converter
	adoption *schema.Adoption // of the rules since the last other statement, or nil

	open     *transaction.Tx
	openedOn int64 // the line of its :begin
	lastLine int64 // on which the last commit was asked for
	exported bool  // the last part was of an export
}

// errExit ends a script early, and well.
var errExit = errors.New("exit")

func (s *scriptRun) all(ctx context.Context, scanner *cypher.Scanner) error {
	for empty := true; ; empty = false {
		part, err := scanner.Next()
		if err == nil {
			err = s.part(ctx, part)
			if err != nil && !errors.Is(err, errExit) {
				return fmt.Errorf("%s:%d: %w", s.name, part.Line, err)
			}
		}
		switch {
		case err == nil:
		case !errors.Is(err, io.EOF) && !errors.Is(err, errExit):
			return err
		case s.open != nil:
			return fmt.Errorf("%s:%d: this transaction has no :commit, so the script may be cut off", s.name, s.openedOn)
		case empty && errors.Is(err, io.EOF) && !scanner.MetExport():
			return fmt.Errorf("%s holds no statement", s.name)
		default:
			return s.finishAdoption(ctx)
		}
	}
}

// outcome says what a failed script has left behind.
func (s *scriptRun) outcome() string {
	if s.lastLine == 0 {
		return "No earlier statement was committed."
	}
	text := fmt.Sprintf("What the script committed up to line %d stays in the database.", s.lastLine)
	if s.exported {
		text += " Remove that part of the graph before you run the script again, unless it was exported with --merge."
	}
	return text
}

func (s *scriptRun) part(ctx context.Context, part cypher.Part) error {
	s.exported = part.Exported
	if part.Kind == cypher.Statement {
		return s.fitted(ctx, part)
	}
	if err := s.finishAdoption(ctx); err != nil {
		return err
	}
	name, argument := cypher.SplitCommand(part.Text)
	switch name {
	case "begin", "commit", "rollback":
		if len(cypher.Code(argument)) > 0 {
			return fmt.Errorf(":%s must be alone on its line", name)
		}
		return s.steer(ctx, name, part.Line)
	case "param", "params":
		return s.setParams(ctx, argument)
	case "schema":
		if strings.EqualFold(argument, "await") {
			return s.statement(ctx, "CALL db.awaitIndexes(300)", s.params, part.Line)
		}
		return errors.New(":schema only shows something, which a script here can't: remove the line")
	case "exit", "quit":
		return errExit
	case "use":
		tokens := cypher.Code(argument)
		if len(tokens) == 0 || !strings.HasSuffix(s.db.String(), "/"+strings.ToLower(strings.Trim(argument, "`"))) {
			return fmt.Errorf("the script can't leave %s with :use: split it there, and choose each part's database with --database", s.db)
		}
		return nil
	case "source":
		return errors.New(":source is not followed: import that file by itself")
	default:
		// The argument is not shown, since that of :connect holds a password.
		return fmt.Errorf("graphferry does not run the command :%.40s; it knows :begin, :commit, :rollback, :param and :exit", name)
	}
}

func (s *scriptRun) statement(ctx context.Context, statement string, params map[string]any, line int64) error {
	list, rest, ok := cypher.CutUnwind(statement)
	if ok {
		// As a parameter, the data is not parsed again, and the server reuses the statement's plan.
		params = maps.Clone(params)
		params["graphferry list"], statement = list, "UNWIND $`graphferry list`"+rest
	}
	if s.open != nil {
		s.open.Add(pipeline.Counts{Committed: 1})
		return scriptError(ctx, s.open.Exec(ctx, statement, params))
	}
	result, err := s.session.Run(ctx, statement, params)
	var summary neo4j.ResultSummary
	if err == nil {
		summary, err = result.Consume(ctx)
	}
	if err != nil {
		return unfinishedStatement(ctx, statement, err)
	}
	counts := transaction.CountsOf(summary.Counters())
	counts.Committed = 1
	s.committed(counts, line)
	return nil
}

// unfinishedStatement explains the failure of a statement that was its own transaction.
func unfinishedStatement(ctx context.Context, statement string, err error) error {
	if boltfault.Code(err) == "" && ctx.Err() == nil {
		return boltfault.ClassifyCommit(ctx, err)
	}
	err = scriptError(ctx, err)
	for token := range cypher.Tokens(statement) {
		if token.Is("TRANSACTIONS") {
			return fmt.Errorf("%w; the transactions that this statement had finished stay committed", err)
		}
	}
	return err
}

// scriptError words an error, and keeps it from being taken for one that a run may get past.
func scriptError(ctx context.Context, err error) error {
	refusal, ok := errors.AsType[*neo4j.Neo4jError](err)
	if ok && refusal.Code == "Neo.ClientError.Statement.ParameterMissing" {
		return fmt.Errorf("%w; set it earlier in the script with :param", boltfault.Worded(refusal))
	}
	err = boltfault.Classify(ctx, err)
	fault, ok := errors.AsType[*pipeline.Fault](err)
	if ok {
		return fault.Err
	}
	return err
}

func (s *scriptRun) committed(counts pipeline.Counts, line int64) {
	counts.Batches, s.lastLine = 1, line
	s.tally.Add(counts)
}

// steer begins, commits or rolls back a transaction.
func (s *scriptRun) steer(ctx context.Context, command string, line int64) error {
	open := s.open
	switch {
	case command == "begin" && open != nil:
		return fmt.Errorf("the transaction from line %d is still open: end it with :commit", s.openedOn)
	case command == "begin":
		tx, err := s.session.BeginTransaction(ctx)
		if err == nil {
			s.open, s.openedOn = transaction.Wrap(tx), line
		}
		return scriptError(ctx, err)
	case open == nil:
		return fmt.Errorf(":%s has no :begin before it", command)
	}
	s.open = nil
	if command == "rollback" {
		return scriptError(ctx, open.Rollback(ctx))
	}
	if err := open.Commit(ctx); err != nil {
		return scriptError(ctx, boltfault.ClassifyCommit(ctx, err))
	}
	s.committed(open.Counts(), line)
	return nil
}

func (s *scriptRun) setParams(ctx context.Context, argument string) error {
	switch strings.ToLower(argument) {
	case "", "list":
		return nil // These only show the parameters.
	case "clear":
		clear(s.params)
		return nil
	}
	expression, err := cypher.ParamMap(argument)
	if err != nil {
		return err
	}
	value, rest, ok := cypher.ParseConstant(expression)
	if !ok || len(cypher.Code(rest)) > 0 {
		value, err = s.evaluate(ctx, expression)
		if err != nil {
			return fmt.Errorf(":param: %w", scriptError(ctx, err))
		}
		value = s.values.Value("", value)
	}
	params, isMap := value.(map[string]any)
	if !isMap {
		return errors.New("write :param {name: value} or :param name => value")
	}
	maps.Copy(s.params, params)
	return nil
}

// evaluate has the server work out an expression, inside the open transaction if there is one.
func (s *scriptRun) evaluate(ctx context.Context, expression string) (any, error) {
	var (
		result neo4j.ResultWithContext
		err    error
	)
	if s.open != nil {
		result, err = s.open.Run(ctx, "RETURN "+expression, s.params)
	} else {
		result, err = s.session.Run(ctx, "RETURN "+expression, s.params)
	}
	if err != nil {
		return nil, err
	}
	record, err := result.Single(ctx)
	if err != nil {
		return nil, err
	}
	return record.Values[0], nil
}
