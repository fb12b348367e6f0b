<worksheet><sheetData>
<row r="1"><c r="A1" t="inlineStr"><is><t>x</t></is></c><c r="B1" t="inlineStr"><is><t>twice</t></is></c><c r="C1" t="inlineStr"><is><t>label</t></is></c></row>
<row r="2"><c r="A2"><v>1.5</v></c><c r="B2"><f t="shared" ref="B2:B4" si="0">2*A2</f><v>0</v></c><c r="C2" t="inlineStr"><is><t>oak</t></is></c></row>
<row r="3"><c r="A3" t="b"><v>1</v></c><c r="B3"><f t="shared" si="0"/><v/></c></row>
<row r="4"><c r="A4" t="e"><v>#N/A</v></c><c r="B4"><v>7</v></c><c r="C4" t="str"><f>"ash"</f><v>ash</v></c></row>
</sheetData><mergeCells><mergeCell ref="C2:C3"/></mergeCells></worksheet>
