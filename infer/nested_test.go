package infer_test

import (
	"fmt"
	"testing"

	"github.com/graphferry/graphferry/sources"
)

func TestEveryChildOfAnElementIsKept(t *testing.T) {
	folder := files{"map.xml": `<osm>
		<way id="1"><name>High St</name><nd ref="10"/><nd ref="11"/><nd ref="10"/><tag k="a" v="b"/></way>
		<way id="2"><nd ref="11"/></way>
		<node id="10"/><node id="11"/></osm>`}.folder(t)
	run(t, folder+"/map.xml", sources.Options{Path: "/osm/way"}).wantLabels("Nd", "Tag", "Way").wantCounts(7, 5, 0).
		wantProperties("Nd{position:3,way_id:1}", map[string]any{"ref": int64(10)}).wantProperties("Way{id:1}", map[string]any{"name": "High St"})
	run(t, folder+"/map.xml", sources.Options{Path: "/osm/way", Text: sources.Text{Simple: true}}).wantCounts(7, 5, 0).
		wantProperties("Way{id:1}", map[string]any{"name": "High St"})
	run(t, folder+"/map.xml", sources.Options{}).wantCounts(9, 9, 0).wantProperties("Nd{position:0,way_id:2}-HAS_NODE->Node{id:11}", map[string]any{})
}

func TestObjectsWithAnIDAreSharedThoughTheyChange(t *testing.T) {
	files{"posts.jsonl": `{"id":1,"user":{"id":7,"followers":10,"bio":"Hi"}}
		{"id":2,"user":{"id":7,"followers":11}}`}.run(t).wantCounts(3, 2, 0).
		wantProperties("User{id:7}", map[string]any{"followers": int64(11), "bio": "Hi"}).
		wantProperties("Post{id:1}-HAS_USER->User{id:7}", map[string]any{"followers": int64(10)}).says(`where: item.bio != null`)
}

func TestIDsThatEachListCountsAnewAreNotShared(t *testing.T) {
	files{"orders.jsonl": `{"id":1,"lines":[{"id":1,"n":5},{"id":2,"n":6}]}
		{"id":2,"lines":[{"id":1,"n":7}]}`}.run(t).wantCounts(5, 3, 0).wantProperties("Line{order_id:2,position:0}", map[string]any{"id": int64(1), "n": int64(7)})
}

func TestAListOfSharedObjectsKeepsOrderRepeatsAndAmounts(t *testing.T) {
	files{"carts.jsonl": `{"id":1,"products":[{"id":8,"name":"Tea","n":1},{"id":5,"name":"Jam","n":1},{"id":8,"name":"Tea","n":4}]}`}.run(t).wantCounts(3, 3, 0).
		wantProperties("Product{id:8}", map[string]any{"name": "Tea"}).wantProperties("Cart{id:1}-HAS_PRODUCT{position:2}->Product{id:8}", map[string]any{"n": int64(4)})
}

func TestOneKindUnderTwoNamesIsOneLabel(t *testing.T) {
	files{"papers.jsonl": `{"id":1,"lead":{"id":1,"name":"Ada"},"judges":[{"id":2,"name":"Bo"}],"topic":{"id":1,"name":"Tides"},"home_address":{"town":"A"},"work_address":{"town":"A"}}
		{"id":2,"lead":{"id":2,"name":"Bo"},"judges":[{"id":1,"name":"Ada"}],"topic":{"id":2,"name":"Ice"}}`}.run(t).
		wantLabels("Address", "Lead", "Paper", "Topic").wantCounts(8, 8, 0)
	files{"customers.csv": "id,name\n5,Ada\n", "orders.jsonl": `{"id":1,"customer":{"id":"5"}}`}.run(t).
		wantRelationships("Order{id:1}-HAS_CUSTOMER->Customer{id:\"5\"}").wantProperties(`Customer{id:"5"}`, map[string]any{"name": "Ada"})
	files{"comments.jsonl": `{"id":1,"text":"a","at":1,"replies":[{"id":2,"text":"b","at":2,"replies":[{"id":3,"text":"c","at":3,"replies":[]}]}]}`}.run(t).
		wantRelationships("Comment{id:1}-HAS_REPLY->Comment{id:2}", "Comment{id:2}-HAS_REPLY->Comment{id:3}")
}

func TestListsInListsKeepTheirShape(t *testing.T) {
	files{"books.jsonl": `{"id":1,"item":"own","chapters":[{"verses":[{"t":"a"},{"t":"a"}]},null,{"verses":[{"t":"b"}]}],"grid":[[{"v":1}],[{"v":2},{"v":3}]]}`}.run(t).wantCounts(9, 8, 0).
		wantProperties("Chapter{book_id:1,position:2}-HAS_VERSE->Verse{book_id:1,chapter_position:2,position:0}", map[string]any{}).
		wantProperties("Grid{book_id:1,position:1,position_2:1}", map[string]any{"v": int64(3)})
}

func TestADocumentOfListsIsItsLists(t *testing.T) {
	files{"db.json": `{"users":[{"id":1},{"id":2}],"notes":[{"id":1,"userId":2}]}`}.run(t).wantRelationships("Note{id:1}-HAS_USER->User{id:2}").wantCounts(3, 1, 0)
}

func TestNamesThatAreDataMakeNoLabels(t *testing.T) {
	files{"days.jsonl": lines("", 100, func(i int) string { return fmt.Sprintf(`{"id":%d,"seen":{"user%[1]d":{"n":1}}}`, i) })}.run(t).
		wantLabels("Day").wantProperties("Day{id:7}", map[string]any{"seen_user7_n": int64(1)})
}
