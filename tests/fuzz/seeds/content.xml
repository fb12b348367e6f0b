<d><style:style style:name="h"><style:table-properties table:display="false"/></style:style>
<office:spreadsheet><table:table table:name="old" table:style-name="h"/><table:table table:name="s">
<table:table-row><table:table-cell office:value-type="string"><text:p>size</text:p></table:table-cell><table:table-cell/><table:table-cell office:value-type="string"><text:p>y</text:p></table:table-cell></table:table-row>
<table:table-row><table:table-cell office:value-type="string"><text:p>a</text:p></table:table-cell><table:table-cell office:value-type="string"><text:p>b</text:p></table:table-cell><table:covered-table-cell/></table:table-row>
<table:table-row><table:table-cell office:value-type="float" office:value="1" table:number-columns-repeated="2"/><table:table-cell office:value-type="string" table:number-rows-spanned="2"><text:p>p<text:s/>&amp;</text:p></table:table-cell></table:table-row>
<table:table-row><table:table-cell office:value-type="float" office:value="2"/><table:table-cell office:value-type="string"><text:p>1,250</text:p></table:table-cell></table:table-row>
<table:table-row table:number-rows-repeated="3"><table:table-cell office:value-type="boolean" office:boolean-value="true"/><table:table-cell office:value-type="float" office:value="900"/><table:table-cell office:value-type="string"><text:p>q</text:p></table:table-cell></table:table-row>
</table:table></office:spreadsheet></d>
