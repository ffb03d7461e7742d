import java.awt.Color;
import java.awt.Font;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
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

/**
 * "read FILE..." prints what Gephi makes of each file as JSON. "render FILE PICTURE AUTO-SCALE" draws one.
 * "layout FILE STEPS RESULT" lays one out, and writes each node's id, x and y on a line.
 */
public class Gephi {
    public static void main(String[] args) throws Exception {
        if (args[0].equals("render")) {
            render(open(args[1], new TreeSet<>(), Boolean.parseBoolean(args[3])), args[2]);
        } else if (args[0].equals("layout")) {
            layOut(open(args[1], new TreeSet<>(), true), Integer.parseInt(args[2]), args[3]);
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

    static GraphModel open(String path, Set<String> issues, boolean autoScale) throws Exception {
        ProjectController projects = service(ProjectController.class);
        projects.newProject();
        ImportController importer = service(ImportController.class);
        Container container = importer.importFile(new File(path));
        collect(container.getReport(), issues);
        container.getLoader().setEdgesMergeStrategy(EdgeMergeStrategy.NO_MERGE);
        container.getLoader().setAutoScale(autoScale);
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
        GraphModel model = open(path, issues, false);
        List<Object> nodes = new ArrayList<>();
        List<Object> edges = new ArrayList<>();
        for (Node node : model.getGraph().getNodes().toArray()) {
            Map<String, Object> item = item(node, model.getNodeTable());
            item.put("Color", String.format("#%06x", node.getColor().getRGB() & 0xffffff));
            item.put("Size", node.size());
            item.put("X", node.x());
            item.put("Y", node.y());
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

    /** Runs ForceAtlas 2 with Barnes-Hut on all cores, and prints the seconds that its steps took. */
    static void layOut(GraphModel model, int steps, String result) throws Exception {
        ForceAtlas2 layout = new ForceAtlas2(null);
        layout.setGraphModel(model);
        layout.resetPropertiesValues();
        layout.setBarnesHutOptimize(true);
        layout.setThreadsCount(Runtime.getRuntime().availableProcessors());
        layout.initAlgo();
        long start = System.nanoTime();
        for (int step = 0; step < steps; step++) {
            layout.goAlgo();
        }
        System.out.println((System.nanoTime() - start) / 1e9);
        layout.endAlgo();
        try (PrintWriter out = new PrintWriter(result)) {
            for (Node node : model.getGraph().getNodes().toArray()) {
                out.println(node.getId() + " " + node.x() + " " + node.y());
            }
        }
    }

    /** Places, colours, sizes and captions are the file's. Only the style of the drawing is chosen here. */
    static void render(GraphModel model, String picture) throws Exception {
        boolean small = model.getGraph().getNodeCount() <= 200;
        PreviewProperties style = service(PreviewController.class).getModel().getProperties();
        style.putValue(PreviewProperty.SHOW_NODE_LABELS, small);
        style.putValue(PreviewProperty.NODE_LABEL_PROPORTIONAL_SIZE, false);
        style.putValue(PreviewProperty.NODE_LABEL_FONT, new Font(Font.SANS_SERIF, Font.PLAIN, 22));
        style.putValue(PreviewProperty.NODE_LABEL_COLOR, new DependantOriginalColor(new Color(0x202830)));
        style.putValue(PreviewProperty.NODE_LABEL_OUTLINE_SIZE, 0f);
        style.putValue(PreviewProperty.EDGE_COLOR, new EdgeColor(EdgeColor.Mode.SOURCE));
        style.putValue(PreviewProperty.EDGE_THICKNESS, small ? 3f : 1f);
        style.putValue(PreviewProperty.EDGE_OPACITY, small ? 100f : 30f);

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
