package mirror

import (
	"errors"
	"fmt"
	"slices"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/engine/writer"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/pipeline/job"
)

// deletions is the elements that the job owns and its sources no longer give.
type deletions struct {
	*Reading
	gone, twins map[*claim]*writer.Doomed
	// unused has, by naming, the nodes that a deleted relationship may have had created, and that the job does not own.
	unused map[int]*writer.Doomed
	added  map[*claim]int64
	// inDoubt says of each claim that was asked for whether a rejected row keeps all of it.
	inDoubt map[*claim]bool
	// goneNodes has the nodes that are to be deleted, if any row was rejected.
	goneNodes *spill.Table
}

func newDeletions(r *Reading) *deletions {
	return &deletions{
		Reading: r, gone: map[*claim]*writer.Doomed{}, twins: map[*claim]*writer.Doomed{}, unused: map[int]*writer.Doomed{},
		added: map[*claim]int64{}, inDoubt: map[*claim]bool{}, goneNodes: r.plan.Lookups.NewTable(),
	}
}

func (d *deletions) isEmpty() bool { return len(d.gone)+len(d.twins) == 0 }

func (d *deletions) noteAdded(one *claim) { d.added[one]++ }

func (d *deletions) mayKeep() bool { return !d.spared.isEmpty() || !d.kept.isEmpty() }

// keeps reports whether a rejected row keeps an element that is not wanted.
func (d *deletions) keeps(one *claim, element id) (bool, error) {
	if !d.mayKeep() {
		return false, nil
	}
	cut, err := d.losesAnEnd(element)
	if cut || err != nil {
		return false, err
	}
	if d.Window != nil && d.kept.has(element) {
		return true, nil
	}
	if d.Window != nil {
		return d.spared.keeps(element, one)
	}
	inDoubt, asked := d.inDoubt[one]
	if !asked {
		inDoubt = d.isInDoubt(one)
		d.inDoubt[one] = inDoubt
	}
	if inDoubt {
		return true, nil
	}
	return d.spared.keeps(element, one)
}

// losesAnEnd reports whether an element is a relationship that goes with one of its nodes, whatever keeps it.
func (d *deletions) losesAnEnd(element id) (bool, error) {
	if element.isNode() {
		return false, nil
	}
	ends, _ := element.split()
	for _, end := range ends {
		_, gone, err := d.goneNodes.Get(end)
		if gone || err != nil {
			return gone, err
		}
	}
	return false, nil
}

func (d *deletions) isInDoubt(one *claim) bool {
	if one.isRetired() {
		return false
	}
	if !one.IsNode() && d.wanted.aliases.areUsed() && len(d.spared.sourcesGiving(one)) > 0 {
		d.Tally.Warn(fmt.Sprintf("%s: nothing is deleted for this mapping, because a row was rejected and the job finds nodes by more than their keys", one.step.At))
		return true
	}
	return d.plan.IsInDoubt(one.step, d.Tally)
}

func (d *deletions) addTo(lists map[*claim]*writer.Doomed, which target.Which, one *claim, element id) error {
	if lists[one] == nil {
		lists[one] = writer.NewDoomed(d.plan.Lookups, one.shape, which)
	}
	return lists[one].Add(element.keys())
}

func (d *deletions) addTwins(one *claim, element id) error {
	return d.addTo(d.twins, target.Twins, one, element)
}

func (d *deletions) add(one *claim, element id) error {
	if element.isNode() && (d.mayKeep() || d.Window != nil) {
		if _, err := d.goneNodes.Put(element, 0); err != nil {
			return err
		}
	}
	err := d.addTo(d.gone, target.All, one, element)
	if err != nil || element.isNode() || one.isRetired() {
		return err
	}
	ends, _ := element.split()
	for side, end := range ends {
		if !d.mayCreate(one, side) || d.claims.of(end) != nil {
			continue
		}
		number := end.namings()[0]
		if d.unused[number] == nil {
			d.unused[number] = writer.NewDoomed(d.plan.Lookups, plan.Scope{Own: d.registry.namings[number]}.Shape(), target.Unused)
		}
		if err := d.unused[number].Add(end.keys()); err != nil {
			return err
		}
	}
	return nil
}

func (d *deletions) mayCreate(one *claim, side int) bool {
	return endsOf(one.step)[side].Missing == job.MissingCreate
}

// DeletionsBefore lists what is deleted before the writes: nodes, so that a new one can take over a unique value, and
// relationships that a write could be mistaken for.
func (d *Difference) DeletionsBefore() (lists []*writer.Doomed) {
	for _, one := range d.claims.all {
		if one.IsNode() || one.isRetired() {
			lists = append(lists, d.deletions.gone[one])
		}
		lists = append(lists, d.deletions.twins[one])
	}
	return slices.DeleteFunc(lists, func(list *writer.Doomed) bool { return list == nil })
}

// DeletionsAfter lists what is deleted once it is known which rows the target has refused: see [Difference.Keeps].
func (d *Difference) DeletionsAfter() (lists []*writer.Doomed) {
	clear(d.deletions.inDoubt)
	for _, one := range d.claims.all {
		if !one.IsNode() && !one.isRetired() {
			lists = append(lists, d.deletions.gone[one])
		}
	}
	for number := range d.registry.namings {
		lists = append(lists, d.deletions.unused[number])
	}
	return slices.DeleteFunc(lists, func(list *writer.Doomed) bool { return list == nil })
}

// Keeps reports whether one of the [Difference.DeletionsAfter] is to be left out: a row that was rejected since the
// comparison keeps it, or in a window it has gone with a node already.
func (d *Difference) Keeps(c *plan.Change) (bool, error) {
	if c.IsNode() {
		return false, nil
	}
	element := d.idOfNamed(c)
	if d.Window != nil {
		isGone, err := d.deletions.losesAnEnd(element)
		if isGone || err != nil {
			return isGone, err
		}
	}
	return d.deletions.keeps(d.claims.of(element), element)
}

// Gone returns how many elements are to be deleted.
func (d *Difference) Gone() (count int64) {
	for _, list := range d.deletions.gone {
		count += list.Len
	}
	return count
}

// Guard returns an error that wraps state.ErrMassDelete if the deletions are more than a source is likely to have lost.
func (d *Difference) Guard() error {
	if d.Gone() > 0 && d.rowCount == 0 && d.spared.isEmpty() {
		return fmt.Errorf("no source gave a row, so all %d elements of the mirror would be deleted; nothing was written or deleted: %w", d.Gone(), state.ErrMassDelete)
	}
	var refusals []error
	for _, step := range d.plan.Steps {
		owned := slices.DeleteFunc(slices.Clone(d.claims.all), func(one *claim) bool { return one.step != step })
		loss := d.lossOf(owned)
		if loss.IsMassForMirror() {
			refusals = append(refusals, loss.Refusal(step.At.String(), step.Name().String(), step.Source))
		}
	}
	for _, one := range d.claims.all {
		loss := d.lossOf([]*claim{one})
		if one.isRetired() && loss.IsMassForMirror() {
			refusals = append(refusals, fmt.Errorf("the source no longer gives %s, so %d would be deleted; nothing was written or deleted: %w", one.Scope, loss.Gone, state.ErrMassDelete))
		}
	}
	return errors.Join(refusals...)
}

func (d *Difference) lossOf(owned []*claim) (loss state.Loss) {
	for _, one := range owned {
		loss.Relationships = !one.IsNode()
		loss.Owned += d.ownedBefore[one.key].Count
		loss.Added += d.deletions.added[one]
		list := d.deletions.gone[one]
		if list != nil {
			loss.Gone += list.Len
		}
	}
	return loss
}
