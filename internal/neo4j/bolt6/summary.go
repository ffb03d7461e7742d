package bolt6

import (
	v5 "github.com/neo4j/neo4j-go-driver/v5/neo4j"
	db5 "github.com/neo4j/neo4j-go-driver/v5/neo4j/db"
	notifications5 "github.com/neo4j/neo4j-go-driver/v5/neo4j/notifications"
	v6 "github.com/neo4j/neo4j-go-driver/v6/neo4j"
)

type summary struct{ v6.ResultSummary }

func (s summary) Server() v5.ServerInfo { return server{s.ResultSummary.Server()} }

func (s summary) Query() v5.Query { return s.ResultSummary.Query() }

func (s summary) StatementType() v5.StatementType { return v5.StatementType(s.QueryType()) }

func (s summary) Counters() v5.Counters { return s.ResultSummary.Counters() }

func (s summary) Database() v5.DatabaseInfo { return s.ResultSummary.Database() }

func (s summary) Plan() v5.Plan { return oldPlan(s.ResultSummary.Plan()) }

//nolint:staticcheck // Version 5's interface has it.
func (s summary) Profile() v5.ProfiledPlan { return oldProfile(s.ResultSummary.Profile()) }

//nolint:staticcheck // Version 5's interface has it.
func (s summary) Notifications() []v5.Notification {
	return convertAll(s.ResultSummary.Notifications(), func(n v6.Notification) v5.Notification { return notification{n} })
}

func (s summary) GqlStatusObjects() []v5.GqlStatusObject {
	return convertAll(s.ResultSummary.GqlStatusObjects(), func(o v6.GqlStatusObject) v5.GqlStatusObject { return status{o} })
}

type server struct{ v6.ServerInfo }

func (s server) ProtocolVersion() db5.ProtocolVersion {
	return db5.ProtocolVersion(s.ServerInfo.ProtocolVersion())
}

type plan struct{ v6.Plan }

func oldPlan(p v6.Plan) v5.Plan {
	if p == nil {
		return nil
	}
	return plan{p}
}

func (p plan) Children() []v5.Plan { return convertAll(p.Plan.Children(), oldPlan) }

type profile struct{ v6.ProfiledPlan }

//nolint:staticcheck // Version 5's interface has it.
func oldProfile(p v6.ProfiledPlan) v5.ProfiledPlan {
	if p == nil {
		return nil
	}
	return profile{p}
}

func (p profile) Children() []v5.ProfiledPlan {
	return convertAll(p.ProfiledPlan.Children(), oldProfile)
}

type notification struct{ v6.Notification }

func (n notification) Position() v5.InputPosition { return n.Notification.Position() }

func (n notification) Severity() string { return n.RawSeverityLevel() }

func (n notification) SeverityLevel() notifications5.NotificationSeverity {
	return notifications5.NotificationSeverity(n.Notification.SeverityLevel())
}

func (n notification) Category() notifications5.NotificationCategory {
	return notifications5.NotificationCategory(n.Notification.Category())
}

type status struct{ v6.GqlStatusObject }

func (s status) Position() v5.InputPosition { return s.GqlStatusObject.Position() }

func (s status) Severity() notifications5.NotificationSeverity {
	return notifications5.NotificationSeverity(s.GqlStatusObject.Severity())
}

func (s status) Classification() notifications5.NotificationClassification {
	return notifications5.NotificationClassification(s.GqlStatusObject.Classification())
}
