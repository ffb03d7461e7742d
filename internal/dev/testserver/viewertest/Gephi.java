import java.awt.Color;
import java.awt.Font;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import javax.imageio.ImageIO;

import com.google.gson.Gson;
import org.apache.pdfbox.pdmodel.PDDocument;
import org.apache.pdfbox.pdmodel.common.PDRectangle;
import org.apache.pdfbox.rendering.PDFRenderer;
import org.gephi.graph.api.*;
import org.gephi.io.exporter.api.ExportController;
import org.gephi.io.exporter.preview.PDFExporter;
import org.gephi.io.importer.api.*;
import org.gephi.io.processor.plugin.DefaultProcessor;
import org.gephi.layout.plugin.forceAtlas2.ForceAtlas2;
import org.gephi.preview.api.*;
import org.gephi.preview.types.*;
import org.gephi.project.api.ProjectController;
import org.openide.util.Lookup;

/** "read FILE..." prints what Gephi makes of each file as JSON. "render FILE PICTURE" draws one. */
public class Gephi {
    public static void main(String[] args) throws Exception {
        if (args[0].equals("render")) {
            render(open(args[1], new TreeSet<>()), args[2]);
        } else {
            List<Object> views = new ArrayList<>();
            for (int i = 1; i < args.length; i++) {
                views.add(view(args[i]));
            }
            System.out.println(new Gson().toJson(views));
        }
        System.exit(0);
    }

    static <T> T service(Class<T> type) {
        return Lookup.getDefault().lookup(type);
    }

    static GraphModel open(String path, Set<String> issues) throws Exception {
        ProjectController projects = service(ProjectController.class);
        projects.newProject();
        ImportController importer = service(ImportController.class);
        Container container = importer.importFile(new File(path));
        collect(container.getReport(), issues);
        container.getLoader().setEdgesMergeStrategy(EdgeMergeStrategy.NO_MERGE);
        container.getLoader().setAutoScale(false);
        DefaultProcessor processor = new DefaultProcessor();
        importer.process(container, processor, projects.getCurrentWorkspace());
        collect(container.getReport(), issues);
        collect(processor.getReport(), issues);
        return service(GraphController.class).getGraphModel();
    }

    /** A report forgets its entries when the next step writes to it, so it is read after each step. */
    static void collect(Report report, Set<String> issues) {
        for (Issue issue : report.getIssuesList(1000)) {
            if (issue.getLevel() != Issue.Level.INFO) {
                issues.add(issue.getLevel() + ": " + issue.getMessage());
            }
        }
    }

    static Object view(String path) throws Exception {
        Set<String> issues = new TreeSet<>();
        GraphModel model = open(path, issues);
        List<Object> nodes = new ArrayList<>();
        List<Object> edges = new ArrayList<>();
        for (Node node : model.getGraph().getNodes().toArray()) {
            Map<String, Object> item = item(node, model.getNodeTable());
            item.put("Color", String.format("#%06x", node.getColor().getRGB() & 0xffffff));
            item.put("Size", node.size());
            nodes.add(item);
        }
        for (Edge edge : model.getGraph().getEdges().toArray()) {
            Map<String, Object> item = item(edge, model.getEdgeTable());
            item.put("Kind", edge.getTypeLabel());
            edges.add(item);
        }
        return Map.of("Nodes", nodes, "Edges", edges, "Issues", issues);
    }

    static Map<String, Object> item(Element element, Table table) {
        Map<String, String> columns = new TreeMap<>();
        for (Column column : table.toArray()) {
            Object value = element.getAttribute(column);
            if (value != null) {
                columns.put(column.getTitle(), AttributeUtils.print(value));
            }
        }
        Map<String, Object> item = new TreeMap<>();
        item.put("Caption", element.getLabel());
        item.put("Columns", columns);
        return item;
    }

    /** Stretches the layout to the shape of the picture. */
    static void fit(Node[] nodes, float width, float height) {
        DoubleSummaryStatistics xs = Arrays.stream(nodes).mapToDouble(Node::x).summaryStatistics();
        DoubleSummaryStatistics ys = Arrays.stream(nodes).mapToDouble(Node::y).summaryStatistics();
        for (Node node : nodes) {
            node.setX((float) (node.x() * width / (xs.getMax() - xs.getMin())));
            node.setY((float) (node.y() * height / (ys.getMax() - ys.getMin())));
        }
    }

    /** Colours, sizes and captions are the file's. Only the layout and the style of the drawing are chosen here. */
    static void render(GraphModel model, String picture) throws Exception {
        Random random = new Random(1);
        for (Node node : model.getGraph().getNodes().toArray()) {
            node.setPosition(random.nextFloat() * 2000 - 1000, random.nextFloat() * 1000 - 500);
        }
        ForceAtlas2 layout = new ForceAtlas2(null);
        layout.setGraphModel(model);
        layout.resetPropertiesValues();
        layout.setThreadsCount(1);
        layout.setScalingRatio(700.0);
        layout.initAlgo();
        // Weak gravity untangles the graph, and strong gravity then packs it into a disc.
        for (int step = 0; step < 4000; step++) {
            layout.setStrongGravityMode(step >= 2000);
            layout.setGravity(step >= 2000 ? 0.4 : 1.0);
            layout.goAlgo();
        }
        layout.endAlgo();
        fit(model.getGraph().getNodes().toArray(), 1500, 880);

        PreviewProperties style = service(PreviewController.class).getModel().getProperties();
        style.putValue(PreviewProperty.SHOW_NODE_LABELS, true);
        style.putValue(PreviewProperty.NODE_LABEL_PROPORTIONAL_SIZE, false);
        style.putValue(PreviewProperty.NODE_LABEL_FONT, new Font(Font.SANS_SERIF, Font.PLAIN, 18));
        style.putValue(PreviewProperty.NODE_LABEL_COLOR, new DependantOriginalColor(new Color(0x202830)));
        style.putValue(PreviewProperty.NODE_LABEL_OUTLINE_SIZE, 0f);
        style.putValue(PreviewProperty.EDGE_COLOR, new EdgeColor(EdgeColor.Mode.SOURCE));
        style.putValue(PreviewProperty.EDGE_THICKNESS, 2f);
        style.putValue(PreviewProperty.EDGE_OPACITY, 100f);

        // Gephi's PNG export needs a screen, and its PDF export does not.
        ExportController exporter = service(ExportController.class);
        PDFExporter pdf = (PDFExporter) exporter.getExporter("pdf");
        pdf.setPageSize(new PDRectangle(1400, 860));
        pdf.setMarginLeft(50);
        pdf.setMarginRight(50);
        ByteArrayOutputStream page = new ByteArrayOutputStream();
        exporter.exportStream(page, pdf);
        try (PDDocument document = PDDocument.load(page.toByteArray())) {
            ImageIO.write(new PDFRenderer(document).renderImage(0), "png", new File(picture));
        }
    }
}
