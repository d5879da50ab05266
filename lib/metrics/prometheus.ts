// Prometheus's text format, version 0.0.4.
import { type Metric, METRICS, type Observation, type Point } from './table';

/** The name that Prometheus gives the metric when it arrives over OTLP. */
export function prometheusName({ name, kind, unit }: Metric): string {
  const suffix = `${unit === 's' ? '_seconds' : ''}${kind === 'counter' ? '_total' : ''}`;
  return name.replaceAll('.', '_') + suffix;
}

export function prometheusText(seen: Observation): string {
  return METRICS.map((metric) => formatMetric(metric, metric.points(seen))).join('');
}

function formatMetric(metric: Metric, points: Point[]): string {
  if (points.length === 0) return '';
  const name = prometheusName(metric);
  const samples = points.map(({ value, labels }) => `${name}${formatLabels(labels)} ${value}\n`);
  return `# HELP ${name} ${metric.description}\n# TYPE ${name} ${metric.kind}\n${samples.join('')}`;
}

function formatLabels(labels: Point['labels']): string {
  if (!labels) return '';
  const escape = (text: string): string => text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n');
  const pairs = Object.entries(labels).map(([name, value]) => `${name}="${escape(value)}"`);
  return `{${pairs.join(',')}}`;
}
